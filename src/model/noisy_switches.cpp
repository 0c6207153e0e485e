#include "model/noisy_switches.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {

NoisySwitches::NoisySwitches(const SwitchedModel& model, Flow flow)
    : model_(model), flow_(std::move(flow)), graph_(flow_.h.graph()), has_jumped_(number(0)) {
  for (int i = 0; i < std::ssize(flow_.drift); ++i) state_.push_back(graph_.leaf(Op::kState, i));
  start_ = settled(state_, 0);
  for (std::size_t k = 0; k < model_.switches.size(); ++k) surfaces_.push_back(surface(k));
}

Term NoisySwitches::value(NodeId formula, const Replacements& point) {
  return at(substitute(graph_, std::array{formula}, point)[0]);
}

bool NoisySwitches::uses(NodeId formula, NodeId leaf) const {
  return std::ranges::binary_search(graph_.needed_for(std::array{formula}), leaf);
}

Replacements NoisySwitches::settled(const Nodes& state, double share) {
  Replacements point = flow_.point_at(state, share);
  for (std::size_t k = 0; k < model_.switches.size(); ++k) {
    const Term argument = value(model_.switches[k].argument, point);
    point[mode(k)] =
        (model_.switches[k].is_floor ? argument.apply(Op::kFloor) : is_positive(argument)).id();
  }
  return point;
}

NoisySwitches::Nodes NoisySwitches::at_start(const Nodes& formulas) {
  return substitute(graph_, formulas, start_);
}

NoisySwitches::Surface NoisySwitches::surface(std::size_t k) {
  const Switch& own = model_.switches[k];
  const Term argument = value(own.argument, start_), level = at(start_.at(mode(k)));
  const auto slope = [&](const Nodes& motion, bool with_time) {
    Replacements rates;
    for (std::size_t i = 0; i < state_.size(); ++i) rates[state_[i]] = motion[i];
    const auto n = static_cast<int>(state_.size());
    for (int j = n; with_time && j < n + flow_.delayed_terms; ++j)
      rates[graph_.leaf(Op::kState, j)] = graph_.leaf(Op::kState, j + flow_.delayed_terms);
    if (with_time) rates[graph_.leaf(Op::kTime)] = number(1).id();
    return at(differentiate_along(graph_, std::array{argument.id()}, rates)[0]);
  };
  const Term rate = slope(at_start(flow_.drift), true), rises = is_positive(rate);
  Replacements beyond = start_;
  beyond[mode(k)] = (own.is_floor ? -1 + level + 2 * rises : 1 + -level).id();
  Term variance = number(0);
  for (const Nodes& noise : flow_.noises) {
    const Term deviation = slope(at_start(noise), false);
    variance = variance + deviation * deviation;
  }
  return {level, own.is_floor ? argument - (level + rises) : argument, rate,
          slope(substitute(graph_, flow_.drift, beyond), true), variance};
}

Term NoisySwitches::share_beyond(std::size_t k, const Replacements& end) {
  const Switch& own = model_.switches[k];
  const Term before = surfaces_[k].level, after = at(end.at(mode(k)));
  const Term first = value(own.argument, start_), last = value(own.argument, end);
  const Term surface = own.is_floor ? greater_of(before, after) : number(0);
  const Term share = ((last - surface) / (last - first)).apply(Op::kMin, number(1));
  return choose(before.apply(Op::kEqual, after), number(0), share);
}

// The share of a step beyond a surface is that of its chord, whose derivative is the saltation
// matrix. Where noise outweighs the drift, the path strays from the chord, and the share changes
// gradually. Its derivative is then the local time that the path spends on the surface.
NoisySwitches::Nodes NoisySwitches::corrected(const Nodes& smooth) {
  constexpr double kStraying = 0.7;  // even noise this wide has the variance of a Brownian bridge
  Replacements modes;
  for (std::size_t k = 0; k < surfaces_.size(); ++k) modes[mode(k)] = surfaces_[k].level.id();
  Nodes state = substitute(graph_, smooth, modes);
  const Replacements end = settled(state, 1);

  // The modes change one after another, so that those which change together add up.
  Replacements point = start_;
  for (std::size_t k = 0; k < surfaces_.size(); ++k) {
    const Surface& own = surfaces_[k];
    const Nodes rates = substitute(graph_, flow_.drift, point);
    Term share = share_beyond(k, end), other = at(end.at(mode(k)));
    if (!model_.switches[k].is_floor && !own.variance.is(0)) {
      const Term spread = own.variance * flow_.h, drift = own.rate * flow_.h;
      const Term is_noisy = (drift * drift).apply(Op::kLess, spread);
      const Term middle = 0.5 * (own.height + value(model_.switches[k].argument, end));
      const Term depth =
          choose(own.level, middle, -middle) / (2 * kStraying * spread.apply(Op::kSqrt));
      share =
          choose(is_noisy, greater_of(0.5 + -depth, number(0)).apply(Op::kMin, number(1)), share);
      other = choose(is_noisy, 1 + -own.level, other);
    }
    point[mode(k)] = other.id();
    const Nodes changed = substitute(graph_, flow_.drift, point);
    point[mode(k)] = end.at(mode(k));
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (changed[i] == rates[i]) continue;
      const Term gain = share * flow_.h * (at(changed[i]) - at(rates[i]));
      state[i] = (at(state[i]) + choose(is_positive(share), gain, number(0))).id();
    }
  }
  for (const Reset& reset : model_.resets) state = after_event(reset, state);
  return state;
}

// The rest of the step keeps its noise, and has the drift of the new state. It is dropped if it
// would set the event off again.
NoisySwitches::Nodes NoisySwitches::after_event(const Reset& reset, const Nodes& state) {
  const Replacements end = settled(state, 1);
  const Term fires = value(reset.trigger, start_).apply(Op::kLess, value(reset.trigger, end));
  // The step across a switch in time is too short to be divided. So is one in which another event
  // has set this one off.
  Term rest = number(0);
  for (std::size_t k = 0; k < surfaces_.size(); ++k) {
    if (uses(reset.trigger, mode(k)) && graph_[surfaces_[k].level.id()].on_state)
      rest = greater_of(rest, share_beyond(k, end));
  }
  rest = choose(has_jumped_, number(0), rest);
  has_jumped_ = has_jumped_ + fires;

  Replacements surface = end;
  for (std::size_t i = 0; i < state.size(); ++i)
    surface[state_[i]] = (at(state[i]) - rest * (at(state[i]) - at(state_[i]))).id();
  const Nodes landed = substitute(graph_, reset.state, surface);
  Nodes after = landed;
  if (!rest.is(0)) {
    const Replacements landing = settled(landed, 1);
    const Nodes old_rates = at_start(flow_.drift),
                new_rates = substitute(graph_, flow_.drift, landing);
    for (std::size_t i = 0; i < state.size(); ++i) {
      const Term before = at(surface[state_[i]]), now = at(landed[i]);
      Term noise = at(state[i]) - before - rest * flow_.h * at(old_rates[i]);
      // A population that has been cut down takes a share of that noise, and so stays above 0.
      if (flow_.positive[i])
        noise = noise * choose(now.apply(Op::kLess, before), now / before, number(1));
      after[i] = (now + noise + rest * flow_.h * at(new_rates[i])).id();
    }
    const Term again =
        value(reset.trigger, landing).apply(Op::kLess, value(reset.trigger, settled(after, 1)));
    for (std::size_t i = 0; i < state.size(); ++i)
      after[i] = choose(again, at(landed[i]), at(after[i])).id();
  }
  for (std::size_t i = 0; i < state.size(); ++i)
    after[i] = choose(fires, at(after[i]), at(state[i])).id();
  return after;
}

// Where the rate of an argument jumps by p, noise of the variance v smooths that over the time
// v/p^2. Farther away the orbit has the time that it takes to get there. After an event it must
// take several steps to come back.
std::vector<Term> NoisySwitches::squared_rates() {
  std::vector<Term> squares;
  for (std::size_t k = 0; k < surfaces_.size(); ++k) {
    const Surface& own = surfaces_[k];
    const NodeId argument = model_.switches[k].argument;
    const Term push = own.rate_beyond - own.rate, distance = own.height.apply(Op::kAbs);
    Term rate = push * push / (own.variance + push.apply(Op::kAbs) * distance);
    for (const Reset& reset : model_.resets) {
      if (!uses(reset.trigger, mode(k))) continue;
      const Term now = value(argument, start_),
                 after = value(argument, settled(at_start(reset.state), 0));
      if (after.id() == now.id()) continue;
      const Term way = (after - now).apply(Op::kAbs) + distance;
      rate = rate + 4 * (own.variance / way + own.rate.apply(Op::kAbs)) / way;
    }
    squares.push_back(choose(is_positive(own.variance), rate * rate, number(0)));
  }
  return squares;
}

NoisySwitches::Nodes NoisySwitches::times_to_switch() {
  constexpr double kNever = 1e100;
  if (surfaces_.empty()) return {};
  Term crossing = number(kNever), sliding = crossing;
  for (std::size_t k = 0; k < surfaces_.size(); ++k) {
    const Surface& own = surfaces_[k];
    const Term time = -own.height / own.rate;
    // A comparison is approached only from the side on which its argument moves towards 0.
    const Term faces = model_.switches[k].is_floor
                           ? number(1)
                           : own.level.apply(Op::kNotEqual, is_positive(own.rate));
    const Term approaches = faces * own.rate.apply(Op::kNotEqual, number(0)) *
                            own.variance.apply(Op::kEqual, number(0));
    const Term slides = (own.rate * own.rate_beyond).apply(Op::kLess, number(0));
    crossing = choose(approaches * (1 + -slides), time.apply(Op::kMin, crossing), crossing);
    sliding = choose(approaches * slides, time.apply(Op::kMin, sliding), sliding);
  }
  return {crossing.id(), sliding.id()};
}

}  // namespace lyapscan
