#include "model/noisy_step.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "expr/algebra.hpp"
#include "expr/derivative.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

// Divides formulas by a variable that is a factor of each of their terms.
class Divider {
 public:
  explicit Divider(Term variable) : x_(variable) {}

  std::optional<Term> operator()(Term term) {
    if (const auto known = known_.find(term.id()); known != known_.end()) return known->second;
    return known_.emplace(term.id(), divide(term)).first->second;
  }

 private:
  std::optional<Term> divide(Term term) {
    if (term.id() == x_.id()) return term.number(1);
    if (term.is(0)) return term;
    const Op op = term.op();
    if (!is_arithmetic(op)) return {};
    const auto a = (*this)(term[0]);
    if (op == Op::kNeg) return a ? std::optional(-*a) : a;
    if (op == Op::kDiv) return a ? std::optional(*a / term[1]) : a;
    if (op == Op::kMul && a) return *a * term[1];
    const auto b = (*this)(term[1]);
    if (op == Op::kMul) return b ? std::optional(term[0] * *b) : b;
    if (!a || !b) return {};
    return op == Op::kAdd ? *a + *b : *a - *b;
  }

  Term x_;
  std::map<NodeId, std::optional<Term>> known_;
};

class Splitting {
 public:
  using Nodes = std::vector<NodeId>;

  Splitting(const Model& model, Graph& graph, const Nodes& equations)
      : model_(model),
        graph_(graph),
        n_(model.dimension()),
        sources_(model.noise.draws()),
        coupling_(number(0)) {
    Replacements silence;
    for (int k = 0; k < sources_; ++k) {
      silence[draw(k).id()] = number(0).id();
      strengths_.push_back(differentiate(graph_, equations, draw(k).id()));
    }
    drift_ = substitute(graph_, equations, silence);
    const std::vector<Nodes> whole = strengths_;
    for (int i = 0; i < n_; ++i) find_factors(i);
    for (const Nodes& g : whole) {
      const Nodes correction = differentiate_along(graph_, g, by_state(g));
      for (int i = 0; i < n_; ++i) {
        const double share = (model.noise.stratonovich ? 0.5 : 0) - (is_absorbed(i) ? 0 : 0.5);
        drift_[i] = (at(drift_[i]) + share * at(correction[i])).id();
      }
      add_coupling(g);
    }
  }

  void describe(NoisyStep& step) {
    const Term h = draw(2 * sources_), t = at(graph_.leaf(Op::kTime));
    Nodes start;
    for (int i = 0; i < n_; ++i) start.push_back(state(i).id());
    step.map.equations =
        diffused(drifted(diffused(start, t, 0.5 * h, 0), t, h), t + h, 0.5 * h, sources_);
    step.draws = 2 * sources_;
    step.squared_rate = squared_rate().id();
    step.geometric = geometric_;
    for (int i = 0; i < n_; ++i) {
      step.variances[i] = variance(i).id();
      step.reaches_zero = step.reaches_zero || is_absorbed(i);
    }
  }

 private:
  Term at(NodeId id) { return {graph_, id}; }
  Term number(double value) { return at(graph_.constant(value)); }
  Term draw(int k) { return at(graph_.leaf(Op::kDraw, k)); }
  Term state(int i) { return at(graph_.leaf(Op::kState, i)); }
  static Term size_of(Term a) { return a.is(0) ? a : a.apply(Op::kAbs); }
  [[nodiscard]] bool is_geometric(int i) const { return (geometric_ >> i & 1) != 0; }

  Replacements by_state(const Nodes& values) {
    Replacements each;
    for (int i = 0; i < n_; ++i) each[state(i).id()] = values[i];
    return each;
  }

  Nodes evaluated(const Nodes& formulas, const Nodes& x, Term time) {
    Replacements point = by_state(x);
    point[graph_.leaf(Op::kTime)] = time.id();
    return substitute(graph_, formulas, point);
  }

  // Where they can, the strengths of variable i become those relative to it.
  void find_factors(int i) {
    Divider divided(state(i));
    const auto has_factor = [&](const Nodes& g) { return divided(at(g[i])).has_value(); };
    if (variance(i).is(0)) return;
    if (!std::ranges::all_of(strengths_, has_factor)) {
      const auto needed = graph_.needed_for(std::array{variance(i).id()});
      if (model_.positive[i] && std::ranges::count(needed, state(i).id()) > 0)
        absorbed_ |= std::uint64_t{1} << i;
      return;
    }
    geometric_ |= std::uint64_t{1} << i;
    for (Nodes& g : strengths_) g[i] = divided(at(g[i])).value_or(number(0)).id();
  }

  Term variance(int i) {
    Term sum = number(0);
    for (const Nodes& g : strengths_) sum = sum + at(g[i]) * at(g[i]);
    return sum;
  }

  // A population whose noise ends at 0, as demographic noise does, stops there.
  [[nodiscard]] bool is_absorbed(int i) const { return (absorbed_ >> i & 1) != 0; }

  void add_coupling(const Nodes& g) {
    std::vector<Nodes> columns;
    for (int i = 0; i < n_; ++i) columns.push_back(differentiate(graph_, g, state(i).id()));
    Term sum = number(0);
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        if (!is_absorbed(i) && !is_absorbed(j))
          sum = sum + size_of(at(columns[i][j]) * at(columns[j][i]));
      }
    }
    coupling_ = greater_of(coupling_, sum);
  }

  Nodes diffused(Nodes x, Term time, Term length, int first_draw) {
    for (int turn = 0; turn < sources_; ++turn) {
      const int k = first_draw == 0 ? turn : sources_ - 1 - turn;
      const Term increment = length.apply(Op::kSqrt) * draw(first_draw + k);
      const Nodes held = evaluated(strengths_[k], x, time);
      const auto moved = [&](double share, const Nodes& g) {
        Nodes next;
        for (int i = 0; i < n_; ++i) {
          const Term change = share * at(is_absorbed(i) ? held[i] : g[i]) * increment;
          Term value = is_geometric(i) ? at(x[i]) * change.apply(Op::kExp) : at(x[i]) + change;
          if (is_absorbed(i)) value = stopped_at_zero(i, value, x, time);
          next.push_back(g[i] == number(0).id() ? x[i] : value.id());
        }
        return next;
      };
      x = runge_kutta(held, moved, [&](double /*share*/, const Nodes& point) {
        return evaluated(strengths_[k], point, time);
      });
    }
    return x;
  }

  Term stopped_at_zero(int i, Term value, Nodes x, Term time) {
    x[i] = number(0).id();
    const Term left = at(evaluated({variance(i).id()}, x, time)[0]);
    return choose(left.apply(Op::kEqual, number(0)), greater_of(value, number(0)), value);
  }

  Nodes drifted(const Nodes& x, Term time, Term h) {
    const auto moved = [&](double share, const Nodes& rates) {
      Nodes sum;
      for (int i = 0; i < n_; ++i) sum.push_back((at(x[i]) + share * h * at(rates[i])).id());
      return sum;
    };
    return runge_kutta(evaluated(drift_, x, time), moved, [&](double share, const Nodes& point) {
      return evaluated(drift_, point, time + share * h);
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
    std::vector<Nodes> columns;
    Nodes diagonal;
    for (int i = 0; i < n_; ++i) {
      columns.push_back(differentiate(graph_, drift_, state(i).id()));
      diagonal.push_back(columns[i][i]);
    }
    Replacements motion = by_state(drift_);
    motion[graph_.leaf(Op::kTime)] = number(1).id();
    Term squares = coupling_ * coupling_ + squared_speeds(motion);
    for (const NodeId change : differentiate_along(graph_, diagonal, motion))
      squares = squares + size_of(at(change));
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j <= i; ++j)
        squares = squares + (i == j ? 1 : 2) * size_of(at(columns[i][j]) * at(columns[j][i]));
    }
    Term all = squares;
    for (int i = 0; i < n_; ++i) {
      if (is_absorbed(i)) all = all + squared_rate_near_zero(i, squares);
    }
    return all;
  }

  // A step must be a small share of the population. By Feller's test it never reaches 0 if its
  // drift at 0 is above variance/(2 x). Otherwise the rate is capped, which bounds the steps below.
  Term squared_rate_near_zero(int i, Term others) {
    constexpr double kMost = 4096;  // times the other squares
    const Term x = state(i);
    const Term rate = choose(x.apply(Op::kEqual, number(0)), x, 4 * variance(i) / (x * x));
    const Term inflow =
        at(substitute(graph_, std::array{drift_[i]}, {{x.id(), number(0).id()}})[0]);
    const Term square = rate * rate, most = kMost * others;
    return choose(variance(i).apply(Op::kLess, 2 * inflow * x), square,
                  choose(square.apply(Op::kLess, most), square, most));
  }

  // Of the arguments of sines, and of steep functions of time, which count less far from 0.
  Term squared_speeds(const Replacements& motion) {
    constexpr double kFrontWidth = 4;  // an argument of this size counts half
    Nodes formulas = drift_;
    for (const Nodes& g : strengths_) formulas.insert(formulas.end(), g.begin(), g.end());
    Term sum = number(0);
    for (const NodeId id : graph_.needed_for(formulas)) {
      const Node node = graph_[id];
      const bool circular = (node.op == Op::kSin || node.op == Op::kCos) && node.varies();
      if (!circular && !(has_front(node.op) && node.on_time)) continue;
      const Term phase = at(node.args[0]);
      const Term speed = at(differentiate_along(graph_, std::array{phase.id()}, motion)[0]);
      sum =
          sum + (circular ? speed * speed
                          : speed * speed / (1 + 1 / (kFrontWidth * kFrontWidth) * phase * phase));
    }
    return sum;
  }

  const Model& model_;
  Graph& graph_;
  int n_, sources_;
  Nodes drift_;
  std::vector<Nodes> strengths_;  // by source of noise
  Term coupling_;                 // the rate at which the noise stretches and turns the state
  std::uint64_t geometric_ = 0, absorbed_ = 0;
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
  map.graph = {};
  map.noise = {};
  map.forcing_period = kNoNode;
  const auto copy = [&](NodeId id) { return optimise(model.graph, std::array{id}, map.graph)[0]; };
  map.equations = optimise(model.graph, model.noise.equations, map.graph);
  map.observables = optimise(model.graph, model.observables, map.graph);
  step.squared_rate = map.graph.constant(0);
  step.variances = step.thresholds = std::vector(model.state.size(), step.squared_rate);
  for (int i = 0; i < model.dimension(); ++i) {
    // The noise may not be periodic in an angle that was inferred without it.
    const bool wrapped = model.periods[i] != kNoNode && !model.inferred_angle[i];
    map.periods[i] = wrapped ? copy(model.periods[i]) : kNoNode;
    if (model.noise.thresholds[i] == kNoNode) continue;
    step.thresholds[i] = copy(model.noise.thresholds[i]);
    step.has_threshold |= std::uint64_t{1} << i;
  }
  step.reaches_zero = std::ranges::any_of(map.graph.needed_for(map.equations), [&](NodeId id) {
    const Op op = map.graph[id].op;
    return !model.flow &&
           (op == Op::kIf || op == Op::kFloor || op == Op::kPoisson || reads_table(op));
  });
  if (model.flow) {
    Splitting(model, map.graph, map.equations).describe(step);
  } else {
    put_uniform_draws_first(model.noise, step);
  }
  return step;
}

}  // namespace lyapscan
