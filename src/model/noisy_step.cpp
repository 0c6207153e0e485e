#include "model/noisy_step.hpp"

#include <algorithm>
#include <functional>
#include <map>

#include "base/limits.hpp"
#include "expr/algebra.hpp"
#include "expr/derivative.hpp"
#include "expr/divider.hpp"
#include "expr/optimise.hpp"
#include "model/noisy_switches.hpp"

namespace lyapscan {
namespace {

class Splitting {
 public:
  using Nodes = std::vector<NodeId>;

  // `map` has the graph of the formulas, and the delays in it.
  Splitting(Model& map, const Noise& noise, const SwitchedModel& switched)
      : model_(map),
        switched_(switched),
        graph_(map.graph),
        n_(map.dimension()),
        sources_(noise.draws()),
        coupling_(number(0)),
        geometric_(n_),
        absorbed_(n_) {
    const Nodes& equations = switched.equations;
    Replacements silence;
    for (int k = 0; k < sources_; ++k) {
      silence[draw(k).id()] = number(0).id();
      strengths_.push_back(differentiate(graph_, equations, draw(k).id()));
    }
    drift_ = substitute(graph_, equations, silence);
    noises_ = strengths_;
    for (int i = 0; i < n_; ++i) find_factors(i);
    for (const Nodes& g : noises_) {
      const Nodes correction = differentiate_along(graph_, g, by_state(g));
      for (int i = 0; i < n_; ++i) {
        const double share = (noise.stratonovich ? 0.5 : 0) - (absorbed_[i] ? 0 : 0.5);
        drift_[i] = (at(drift_[i]) + share * at(correction[i])).id();
      }
      add_coupling(g);
    }
  }

  void describe(NoisyStep& step) {
    Nodes start;
    for (int i = 0; i < n_; ++i) start.push_back(state(i).id());
    const Nodes smooth = diffused(drifted(diffused(start, 0, 0)), 1, sources_);
    NoisySwitches switches(switched_, {drift_, noises_, model_.positive, model_.delays.count(), h(),
                                       std::bind_front(&Splitting::point_at, this)});
    step.map.equations = switches.corrected(smooth);
    step.times_to_switch = switches.times_to_switch();
    step.draws = 2 * sources_;
    step.squared_rate =
        (at(switches.at_start({squared_rate().id()})[0]) + joined(switches.squared_rates())).id();
    step.geometric = geometric_;
    for (int i = 0; i < n_; ++i) {
      // The bridge between two steps must not reach 0 where the flow cannot.
      const Term threshold = at(step.thresholds[i]);
      const Term is_safe = is_kept_from_zero(i) * threshold.apply(Op::kLessEqual, number(0));
      step.variances[i] = choose(is_safe, number(0), variance(i)).id();
    }
    step.variances = switches.at_start(step.variances);
    step.reaches_zero = !switched_.resets.empty() || std::ranges::count(absorbed_, true) > 0;
  }

 private:
  Term at(NodeId id) { return {graph_, id}; }
  Term number(double value) { return at(graph_.constant(value)); }
  Term draw(int k) { return at(graph_.leaf(Op::kDraw, k)); }
  Term state(int i) { return at(graph_.leaf(Op::kState, i)); }
  static Term size_of(Term a) { return a.is(0) ? a : a.apply(Op::kAbs); }
  Term h() { return draw(2 * sources_); }

  Replacements by_state(const Nodes& values) {
    Replacements each;
    for (int i = 0; i < n_; ++i) each[state(i).id()] = values[i];
    return each;
  }

  // The leaves at this share of the step, which is 0, 1/2 or 1, where the state is `x`. A delay
  // that is no longer than the step is one that the stepper has found negligible.
  Replacements point_at(const Nodes& x, double share) {
    Replacements point = by_state(x);
    const Term time = at(graph_.leaf(Op::kTime));
    point[time.id()] = (time + share * h()).id();
    const int terms = model_.delays.count();
    for (int j = 0; j < terms; ++j) {
      const Delays::Term& term = model_.delays.terms[j];
      const Term reading = state(n_ + static_cast<int>(2 * share) * terms + j);
      point[state(n_ + j).id()] =
          choose(at(term.lag).apply(Op::kLessEqual, h()), at(x[term.variable]), reading).id();
    }
    return point;
  }

  Nodes evaluated(const Nodes& formulas, const Nodes& x, double share) {
    return substitute(graph_, formulas, point_at(x, share));
  }

  // The derivatives of some formulas by each variable that they use, now or in the past. Those of
  // one variable are added up by their sizes.
  using Slopes = std::map<std::pair<int, int>, Term>;  // by formula and variable
  Slopes slopes_of(const Nodes& formulas) {
    Slopes all;
    for (const NodeId id : graph_.needed_for(formulas)) {
      const Node node = graph_[id];
      if (node.op != Op::kState) continue;
      const int j = node.index < n_ ? node.index : model_.delays.terms[node.index - n_].variable;
      const Nodes column = differentiate(graph_, formulas, id);
      for (int i = 0; i < n_; ++i) {
        if (at(column[i]).is(0)) continue;
        const auto [entry, is_new] = all.try_emplace({i, j}, at(column[i]));
        if (!is_new) entry->second = size_of(entry->second) + size_of(at(column[i]));
      }
    }
    return all;
  }

  // For each variable i, the sum of the |J_ij J_ji| over those j that count.
  std::vector<Term> loops_of(const Slopes& slopes, const std::vector<bool>& is_left_out) {
    std::vector<Term> loops(n_, number(0));
    for (const auto& [place, slope] : slopes) {
      const auto [i, j] = place;
      const auto back = slopes.find({j, i});
      if (back != slopes.end() && !is_left_out[i] && !is_left_out[j])
        loops[i] = loops[i] + size_of(slope * back->second);
    }
    return loops;
  }

  // A sum over many patches would make the steps ever shorter, so there the greatest term counts.
  Term joined(const std::vector<Term>& terms) {
    Term all = number(0);
    for (const Term term : terms) {
      const bool adds = n_ <= limits::kDenseVariables || all.is(0) || term.is(0);
      all = adds ? all + term : greater_of(all, term);
    }
    return all;
  }

  // Where they can, the strengths of variable i become those relative to it.
  void find_factors(int i) {
    Divider divided(state(i));
    const auto has_factor = [&](const Nodes& g) { return divided(at(g[i])).has_value(); };
    if (variance(i).is(0)) return;
    if (!std::ranges::all_of(strengths_, has_factor)) {
      const auto needed = graph_.needed_for(std::array{variance(i).id()});
      if (model_.positive[i] && std::ranges::count(needed, state(i).id()) > 0) absorbed_[i] = true;
      return;
    }
    geometric_[i] = true;
    for (Nodes& g : strengths_) g[i] = divided(at(g[i])).value_or(number(0)).id();
  }

  Term variance(int i) {
    Term sum = number(0);
    for (const Nodes& g : strengths_) sum = sum + at(g[i]) * at(g[i]);
    return sum;
  }

  void add_coupling(const Nodes& g) {
    coupling_ = greater_of(coupling_, joined(loops_of(slopes_of(g), absorbed_)));
  }

  // The drift of population i where it is 0.
  Term inflow(int i) {
    return at(substitute(graph_, std::array{drift_[i]}, {{state(i).id(), number(0).id()}})[0]);
  }
  Term has_inflow(int i) { return number(0).apply(Op::kLess, inflow(i)); }

  // Feller's test: a population never reaches 0 if its drift there is above variance/(2 x).
  Term is_kept_from_zero(int i) {
    if (!absorbed_[i]) return number(0);
    return has_inflow(i) * variance(i).apply(Op::kLess, 2 * inflow(i) * state(i));
  }

  // Half a step of the noise, at this share of the whole.
  Nodes diffused(Nodes x, double when, int first_draw) {
    for (int turn = 0; turn < sources_; ++turn) {
      const int k = first_draw == 0 ? turn : sources_ - 1 - turn;
      const Term root = (0.5 * h()).apply(Op::kSqrt), increment = root * draw(first_draw + k);
      const Nodes held = evaluated(strengths_[k], x, when);
      const auto moved = [&](double share, const Nodes& g) {
        Nodes next = x;
        for (int i = 0; i < n_; ++i) {
          if (at(g[i]).is(0)) continue;
          const Term change = share * at(absorbed_[i] ? held[i] : g[i]) * increment;
          next[i] =
              (geometric_[i]  ? at(x[i]) * change.apply(Op::kExp)
               : absorbed_[i] ? moved_near_zero(i, share * at(held[i]) * root, change, x, when)
                              : at(x[i]) + change)
                  .id();
        }
        return next;
      };
      x = runge_kutta(held, moved, [&](double /*share*/, const Nodes& point) {
        return evaluated(strengths_[k], point, when);
      });
    }
    return x;
  }

  // Population i after a `change` that has this standard `deviation`. It stops at 0 if it has no
  // noise there. That would add to every trickle of immigrants, so with those its root takes the
  // change instead. The square is then divided by what it gains on average.
  Term moved_near_zero(int i, Term deviation, Term change, Nodes x, double when) {
    const Term now = at(x[i]), plain = now + change;
    const Term root = 1 + 0.5 * change / now, spread = 0.5 * deviation / now;
    const Term is_fed = at(evaluated({has_inflow(i).id()}, x, when)[0]);
    x[i] = number(0).id();
    const Term is_still =
        at(evaluated({variance(i).id()}, x, when)[0]).apply(Op::kEqual, number(0));
    const Term near_zero =
        choose(is_fed * number(0).apply(Op::kLess, now), now * root * root / (1 + spread * spread),
               greater_of(plain, number(0)));
    return choose(is_still, near_zero, plain);
  }

  Nodes drifted(const Nodes& x) {
    const auto moved = [&](double share, const Nodes& rates) {
      Nodes sum;
      for (int i = 0; i < n_; ++i) sum.push_back((at(x[i]) + share * h() * at(rates[i])).id());
      return sum;
    };
    return runge_kutta(evaluated(drift_, x, 0), moved, [&](double share, const Nodes& point) {
      return evaluated(drift_, point, share);
    });
  }

  // `moved(share, rates)` is the start after that share of the step, and `rates_at(share, point)`
  // the rates there.
  template <class Moved, class RatesAt>
  Nodes runge_kutta(const Nodes& first, const Moved& moved, const RatesAt& rates_at) {
    const Nodes second = rates_at(0.5, moved(0.5, first));
    if (second == first) return moved(1, first);  // they are constant
    const Nodes third = rates_at(0.5, moved(0.5, second));
    Nodes mean = rates_at(1, moved(1, third));
    for (int i = 0; i < n_; ++i) {
      mean[i] = (1.0 / 6 * (at(first[i]) + at(mean[i]) + 2 * (at(second[i]) + at(third[i])))).id();
    }
    return moved(1, mean);
  }

  // A sum of squared rates, none of which depends on the variables' units: the |J_ij J_ji|, how
  // fast J_ii changes, the phases' speeds, and those of the noise.
  Term squared_rate() {
    const Slopes slopes = slopes_of(drift_);
    std::vector<Term> each = loops_of(slopes, std::vector<bool>(n_));
    Replacements motion = by_state(drift_);
    motion[graph_.leaf(Op::kTime)] = number(1).id();
    Nodes diagonal;
    for (int i = 0; i < n_; ++i)
      diagonal.push_back((slopes.contains({i, i}) ? slopes.at({i, i}) : number(0)).id());
    const Nodes changes = differentiate_along(graph_, diagonal, motion);
    for (int i = 0; i < n_; ++i) each[i] = each[i] + size_of(at(changes[i]));
    const Term squares = coupling_ * coupling_ + squared_speeds(motion) + joined(each);
    for (int i = 0; i < n_; ++i)
      each[i] = absorbed_[i] ? squared_rate_near_zero(i, squares) : number(0);
    return squares + joined(each);
  }

  // A step must be a small share of the population. That rate is capped, which bounds the steps
  // below.
  Term squared_rate_near_zero(int i, Term others) {
    // Times the other squares. Less is at stake where the population comes back from 0.
    constexpr double kMost = 4096, kMostWithInflow = 128;
    const Term x = state(i);
    const Term rate = choose(x.apply(Op::kEqual, number(0)), x, 4 * variance(i) / (x * x));
    const Term square = rate * rate,
               most = choose(has_inflow(i), number(kMostWithInflow), number(kMost)) * others;
    return choose(square.apply(Op::kLess, most), square, most);
  }

  // Of the arguments of sines, and of steep functions of time, which count less far from 0.
  Term squared_speeds(const Replacements& motion) {
    constexpr double kFrontWidth = 4;  // an argument of this size counts half
    Nodes formulas = drift_;
    for (const Nodes& g : strengths_) formulas.insert(formulas.end(), g.begin(), g.end());
    std::vector<Term> squares;
    for (const NodeId id : graph_.needed_for(formulas)) {
      const Node node = graph_[id];
      const bool circular = (node.op == Op::kSin || node.op == Op::kCos) && node.varies();
      if (!circular && !(has_front(node.op) && node.on_time)) continue;
      const Term phase = at(node.args[0]);
      const Term speed = at(differentiate_along(graph_, std::array{phase.id()}, motion)[0]);
      squares.push_back(circular ? speed * speed
                                 : speed * speed /
                                       (1 + 1 / (kFrontWidth * kFrontWidth) * phase * phase));
    }
    return joined(squares);
  }

  const Model& model_;
  const SwitchedModel& switched_;
  Graph& graph_;
  int n_, sources_;
  Nodes drift_;
  // By source of noise. The strengths of a geometric variable are relative to it.
  std::vector<Nodes> noises_, strengths_;
  Term coupling_;  // the rate at which the noise stretches and turns the state
  std::vector<bool> geometric_;
  std::vector<bool> absorbed_;  // the population's noise ends at 0, as demographic noise does
};

void put_uniform_draws_first(const Noise& noise, NoisyStep& step) {
  Graph& graph = step.map.graph;
  Replacements renumbered;
  for (const bool uniform : {true, false}) {
    for (int k = 0; k < noise.draws(); ++k) {
      if (noise.uniform[k] == uniform)
        renumbered[graph.leaf(Op::kDraw, k)] = graph.leaf(Op::kDraw, step.draws++);
    }
    if (uniform) step.uniform_draws = step.draws;
  }
  step.map.equations = substitute(graph, step.map.equations, renumbered);
}

}  // namespace

NoisyStep noisy_step(const Model& model) {
  NoisyStep step;
  step.continuous = model.flow;
  Model& map = step.map = model;
  map.flow = false;
  map.graph = Graph(model.is_matrix_free() ? limits::kMatrixFreeNodes : limits::kNodes);
  map.noise = {};
  map.events = map.delays.events = {};
  map.forcing_period = kNoNode;
  const auto copy = [&](NodeId id) { return optimise(model.graph, std::array{id}, map.graph)[0]; };
  Model written = with_delays(model);
  written.equations = model.noise.equations;
  const SwitchedModel switched = find_switches(written, map.graph);
  map.equations = switched.equations;
  for (Delays::Term& term : map.delays.terms) term.lag = copy(term.lag);
  for (NodeId& history : map.delays.history) history = history == kNoNode ? kNoNode : copy(history);
  map.observables = optimise(model.graph, model.observables, map.graph);
  step.geometric = step.has_threshold = std::vector<bool>(model.state.size());
  step.squared_rate = map.graph.constant(0);
  step.variances = step.thresholds = std::vector(model.state.size(), step.squared_rate);
  for (int i = 0; i < model.dimension(); ++i) {
    // The noise may not be periodic in an angle that was inferred without it.
    const bool wrapped = model.periods[i] != kNoNode && !model.inferred_angle[i];
    map.periods[i] = wrapped ? copy(model.periods[i]) : kNoNode;
    if (model.noise.thresholds[i] == kNoNode) continue;
    step.thresholds[i] = copy(model.noise.thresholds[i]);
    step.has_threshold[i] = true;
  }
  step.reaches_zero = std::ranges::any_of(map.graph.needed_for(map.equations), [&](NodeId id) {
    const Op op = map.graph[id].op;
    return !model.flow &&
           (op == Op::kIf || op == Op::kFloor || op == Op::kPoisson || reads_table(op));
  });
  if (model.flow) {
    Splitting(map, model.noise, switched).describe(step);
  } else {
    put_uniform_draws_first(model.noise, step);
  }
  return step;
}

}  // namespace lyapscan
