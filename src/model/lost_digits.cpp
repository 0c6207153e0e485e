#include "model/lost_digits.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "expr/algebra.hpp"
#include "expr/functions.hpp"
#include "expr/optimise.hpp"
#include "expr/probe.hpp"
#include "model/populations.hpp"

namespace lyapscan {
namespace {

// How many roundings an equation may be off by. That leaves it 25 of the 53 bits of a double, which
// is about the tolerance of a flow's step, and half of the bits of a float.
constexpr double kMostRoundings = 0x1p28, kMostSingleRoundings = 0x1p12;

// A point at which some variables are extremely small or large.
struct Extreme {
  LeafSet variables;
  double scale;       // of those variables
  double parameters;  // the value of all, or 0 for arbitrary values

  [[nodiscard]] Probe probe(const Graph& graph) const {
    return {graph, [this, &graph](const Node& leaf) {
              if (leaf.op == Op::kParameter && parameters != 0) return parameters;
              return arbitrary_value(leaf) * (is_among(graph, variables, leaf) ? scale : 1);
            }};
  }
};

// Finds the sums that cancel over a whole range of extreme values, and not just at a root.
class Suspects {
 public:
  Suspects(const Graph& graph, const std::vector<NodeId>& equations)
      : graph_(graph), nodes_(graph.needed_for(equations)) {
    // With all parameters at 1 or at 1/2, the usual coincidences hold: b = c, q = 1 and p + q = 1.
    for (const double parameters : {0.0, 1.0, 0.5}) {
      const Extreme ordinary = {{}, 1, parameters};
      Probe at_ordinary = ordinary.probe(graph);
      for (const LeafSet& variables : sets_of_variables(graph, equations)) {
        look_at({variables, 1e-30, parameters}, at_ordinary);
        // A function such as tanh(y) has reached its limit at 300, and y/(1 + y) at 1e20.
        for (const double large : {300.0, 1e20}) {
          if (variables.size() == 1) look_at({variables, large, parameters}, at_ordinary);
        }
      }
    }
  }

  /// For each suspect, the sets of variables whose being small makes it cancel.
  std::map<NodeId, std::vector<LeafSet>> rare_sets;
  /// The points at which any of them cancels.
  std::vector<Extreme> extremes;

 private:
  void look_at(const Extreme& extreme, Probe& at_ordinary) {
    Probe probe = extreme.probe(graph_);
    bool found = false;
    for (const NodeId id : nodes_) {
      if (!probe.cancels(id, 1 / kMostRoundings) || at_ordinary.cancels(id, 1 / kMostRoundings))
        continue;
      found = true;
      auto& sets = rare_sets[id];
      const auto is_smaller = [&](const LeafSet& known) {
        return std::ranges::includes(extreme.variables, known);
      };
      if (extreme.scale < 1 && std::ranges::none_of(sets, is_smaller))
        sets.push_back(extreme.variables);
    }
    if (found) extremes.push_back(extreme);
  }

  const Graph& graph_;
  std::vector<NodeId> nodes_;
};

// A running error analysis, as formulas. Only the suspects' roundings are counted.
class ErrorBounds {
 public:
  struct Bound {
    Term error;  // in units of the machine epsilon
    Term size;   // what the value would be if the terms of its ordinary sums had one sign
  };

  ErrorBounds(Graph& graph, const std::vector<NodeId>& equations, const Suspects& suspects)
      : graph_(graph), suspects_(suspects) {
    for (const NodeId id : graph.needed_for(equations)) bounds_.emplace(id, bound_of({graph, id}));
  }

  const Bound& operator[](NodeId id) const { return bounds_.at(id); }

 private:
  static Term size_of(Term f) {
    return f.is_constant() ? f.number(std::abs(f.value())) : f.apply(Op::kAbs);
  }

  // Where a suspect's rare variables are exactly 0, so is its true value, and nothing is lost.
  Term own_error(Term f) {
    Term error = f.op() == Op::kAdd || f.op() == Op::kSub ? size_of(f[0]) : f.number(1);
    const std::vector<NodeId> used = graph_.needed_for(std::array{f.id()});
    std::set<NodeId> seen;
    for (const LeafSet& rare : suspects_.rare_sets.at(f.id())) {
      Term total = f.number(0);
      for (const NodeId leaf : rare) {
        if (std::ranges::binary_search(used, leaf)) total = total + size_of({graph_, leaf});
      }
      if (!total.is(0) && seen.insert(total.id()).second) error = choose(total, error, f.number(0));
    }
    return error;
  }

  Term inherited_error(Term f) {
    const auto error = [&](int i) { return bounds_.at(f[i].id()).error; };
    if (f.op() == Op::kIf) return choose(f[0], error(1), error(2));
    Term total = f.number(0);
    for (int i = 0; i < std::ssize(graph_[f.id()].arguments()) && !is_comparison(f.op()); ++i) {
      if (error(i).is(0)) continue;
      const Term slope = f.op() == Op::kMul      ? f[1 - i]
                         : f.op() == Op::kDiv    ? (i == 0 ? f.number(1) : f) / f[1]
                         : is_arithmetic(f.op()) ? f.number(1)
                                                 : function_for(f.op()).slope(f, i);
      total = total + size_of(slope) * error(i);
    }
    return total;
  }

  Bound bound_of(Term f) {
    const Term error = inherited_error(f);
    if (suspects_.rare_sets.contains(f.id())) return {error + own_error(f), size_of(f)};
    const auto size = [&](int i) { return bounds_.at(f[i].id()).size; };
    switch (f.op()) {
      case Op::kNeg:
        return {error, size(0)};
      case Op::kAdd:
      case Op::kSub:
        return {error, size(0) + size(1)};
      case Op::kMul:
        return {error, size(0) * size(1)};
      case Op::kDiv:
        return {error, size(0) / size_of(f[1])};
      default:
        return {error, size_of(f)};
    }
  }

  Graph& graph_;
  const Suspects& suspects_;
  std::map<NodeId, Bound> bounds_;
};

}  // namespace

std::optional<NodeId> test_for_lost_digits(const Model& model, bool single, Graph& target) {
  const auto& written = model.delays.count() > 0 ? model.delays.equations : model.equations;
  std::vector<NodeId> of_populations;
  std::vector<int> populations;
  const std::vector<int> unlisted = unlisted_populations(model, true);
  for (int i = 0; i < model.dimension(); ++i) {
    if (!model.positive[i] && std::ranges::count(unlisted, i) == 0) continue;
    populations.push_back(i);
    of_populations.push_back(written[i]);
  }
  Graph graph;
  const std::vector<NodeId> equations = optimise(model.graph, of_populations, graph);
  const Suspects suspects(graph, equations);
  if (suspects.extremes.empty()) return std::nullopt;

  const ErrorBounds bounds(graph, equations, suspects);
  std::vector<Term> tests;
  for (std::size_t k = 0; k < equations.size(); ++k) {
    auto [error, size] = bounds[equations[k]];
    // A flow's rate need not be right to its own size, if its error is small beside the population.
    if (model.flow) size = size + Term(graph, graph.leaf(Op::kState, populations[k]));
    tests.push_back(
        ((single ? kMostSingleRoundings : kMostRoundings) * size).apply(Op::kLess, error));
  }
  // A cancellation is mostly harmless, as in the argument of exp. Its equation then needs no test.
  std::vector<bool> can_fail(tests.size());
  for (const Extreme& extreme : suspects.extremes) {
    Probe probe = extreme.probe(graph);
    for (std::size_t k = 0; k < tests.size(); ++k)
      can_fail[k] = can_fail[k] || probe[tests[k].id()] != 0;
  }
  Term any(graph, graph.constant(0));
  for (std::size_t k = 0; k < tests.size(); ++k) any = can_fail[k] ? any + tests[k] : any;
  if (any.is(0)) return std::nullopt;
  return optimise(graph, std::array{any.id()}, target)[0];
}

}  // namespace lyapscan
