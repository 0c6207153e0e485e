#include "model/noisy_switches.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {

NoisySwitches::NoisySwitches(Graph& graph, const SwitchedModel& model, Term h, Replacements end)
    : graph_(graph), model_(model), h_(h), is_after_jump_(h.number(0)), end_(std::move(end)) {
  for (int i = 0; i < std::ssize(model.equations); ++i) state_.push_back(graph.leaf(Op::kState, i));
  start_ = settled({}, state_);
}

Term NoisySwitches::value(NodeId formula, const Replacements& point) {
  return at(substitute(graph_, std::array{formula}, point)[0]);
}

bool NoisySwitches::uses(NodeId formula, NodeId leaf) const {
  return std::ranges::binary_search(graph_.needed_for(std::array{formula}), leaf);
}

Replacements NoisySwitches::settled(Replacements point, const Nodes& state) {
  for (std::size_t i = 0; i < state.size(); ++i) point[state_[i]] = state[i];
  for (std::size_t k = 0; k < model_.switches.size(); ++k) {
    const Term argument = value(model_.switches[k].argument, point);
    point[mode(k)] = (model_.switches[k].is_floor ? argument.apply(Op::kFloor)
                                                  : number(0).apply(Op::kLess, argument))
                         .id();
  }
  return point;
}

NoisySwitches::Nodes NoisySwitches::at_start(const Nodes& formulas) {
  return substitute(graph_, formulas, start_);
}

Term NoisySwitches::share_beyond(std::size_t k, const Replacements& end) {
  const Switch& own = model_.switches[k];
  const Term before = at(start_.at(mode(k))), after = at(end.at(mode(k)));
  const Term first = value(own.argument, start_), last = value(own.argument, end);
  const Term surface = own.is_floor ? greater_of(before, after) : number(0);
  const Term share = ((last - surface) / (last - first)).apply(Op::kMin, number(1));
  return choose(before.apply(Op::kEqual, after), number(0), share);
}

NoisySwitches::Nodes NoisySwitches::corrected(const Nodes& smooth, const Nodes& drift,
                                              const std::vector<bool>& positive) {
  Replacements modes;
  for (std::size_t k = 0; k < model_.switches.size(); ++k) modes[mode(k)] = start_.at(mode(k));
  Nodes state = substitute(graph_, smooth, modes);
  const Replacements end = settled(end_, state);

  // The modes change one after another, so that those which change together add up.
  Replacements point = start_;
  Nodes rates = substitute(graph_, drift, point);
  for (std::size_t k = 0; k < model_.switches.size(); ++k) {
    point[mode(k)] = end.at(mode(k));
    const Nodes changed = substitute(graph_, drift, point);
    const Term share = share_beyond(k, end), is_beyond = number(0).apply(Op::kLess, share);
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (changed[i] == rates[i]) continue;
      const Term gain = share * h_ * (at(changed[i]) - at(rates[i]));
      state[i] = (at(state[i]) + choose(is_beyond, gain, number(0))).id();
    }
    rates = changed;
  }
  for (const Reset& reset : model_.resets)
    state = after_event(reset, state, drift, positive, settled(end_, state));
  return state;
}

// The rest of the step keeps its noise, and has the drift of the new state.
NoisySwitches::Nodes NoisySwitches::after_event(const Reset& reset, const Nodes& state,
                                                const Nodes& drift,
                                                const std::vector<bool>& positive,
                                                const Replacements& end) {
  const Term fires = value(reset.trigger, start_).apply(Op::kLess, value(reset.trigger, end));
  // The step across a switch in time is too short to be divided. So is one in which another event
  // has set this one off.
  Term rest = number(0);
  for (std::size_t k = 0; k < model_.switches.size(); ++k) {
    if (!uses(reset.trigger, mode(k)) || !graph_[start_.at(mode(k))].on_state) continue;
    rest = greater_of(rest, share_beyond(k, end));
  }
  rest = choose(is_after_jump_, number(0), rest);
  is_after_jump_ = is_after_jump_ + fires;

  Replacements surface = end;
  Nodes remainder;
  for (std::size_t i = 0; i < state.size(); ++i) {
    remainder.push_back((rest * (at(state[i]) - at(state_[i]))).id());
    surface[state_[i]] = (at(state[i]) - at(remainder[i])).id();
  }
  const Nodes landed = substitute(graph_, reset.state, surface);
  const Nodes old_rates = at_start(drift);
  const Nodes new_rates = rest.is(0) ? old_rates : substitute(graph_, drift, settled(end_, landed));
  Nodes after;
  for (std::size_t i = 0; i < state.size(); ++i) {
    Term moved = at(remainder[i]) - rest * h_ * at(old_rates[i]);
    // A population that has been cut down takes a share of that noise, and so stays above 0.
    const Term before = at(surface[state_[i]]);
    if (positive[i] && landed[i] != before.id() && !rest.is(0))
      moved = moved * choose(at(landed[i]).apply(Op::kLess, before), at(landed[i]) / before, number(1));
    after.push_back(
        choose(fires, at(landed[i]) + moved + rest * h_ * at(new_rates[i]), at(state[i])).id());
  }
  return after;
}

NodeId NoisySwitches::time_to_switch() {
  constexpr double kNever = 1e100;
  Term soonest = number(kNever);
  for (std::size_t k = 0; k < model_.switches.size(); ++k) {
    const Switch& own = model_.switches[k];
    const Term level = at(start_.at(mode(k))), argument = value(own.argument, start_);
    if (graph_[argument.id()].on_state) continue;
    const Term rate = at(differentiate(graph_, std::array{argument.id()}, graph_.leaf(Op::kTime))[0]);
    const Term rises = number(0).apply(Op::kLess, rate);
    const Term time = ((own.is_floor ? level + rises : number(0)) - argument) / rate;
    // A comparison is approached only from the side on which its argument moves towards 0.
    const Term approaches = (own.is_floor ? number(1) : level.apply(Op::kNotEqual, rises)) *
                            rate.apply(Op::kNotEqual, number(0));
    soonest = choose(approaches, time.apply(Op::kMin, soonest), soonest);
  }
  return soonest.is(kNever) ? kNoNode : soonest.id();
}

}  // namespace lyapscan
