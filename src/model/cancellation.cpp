#include "model/cancellation.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/random.hpp"
#include "expr/functions.hpp"
#include "expr/increment.hpp"
#include "expr/probe.hpp"

namespace lyapscan {
namespace {

// A sum that is this much smaller than its operands is zero but for rounding, as 1 - 0.3 - 0.7 is.
constexpr double kRounding = 0x1p-46;

NodeId remade(Graph& graph, NodeId id, const Node& node) {
  const auto [a, b, c] = node.args;
  return a == kNoNode ? id : graph.make(node.op, a, b, c);
}

// Multiplies sums out, to see whether all of their terms but one cancel.
class LikeTerms {
 public:
  explicit LikeTerms(Graph& graph) : graph_(graph) {}

  // The node itself, or the one term that is left of it. Its arguments must have been seen before.
  NodeId simplified(NodeId id) {
    const Op op = graph_[id].op;
    const auto [terms, has_cancelled] = expansion(id);
    const bool is_long = terms.size() > kMostTerms;
    known_[id] = is_long ? Polynomial{{{id}, 1}} : terms;
    if (!has_cancelled || terms.size() != 1 || (op != Op::kAdd && op != Op::kSub)) return id;
    Term product(graph_, graph_.constant(terms.begin()->second));
    for (const NodeId factor : terms.begin()->first) product = product * Term(graph_, factor);
    known_[product.id()] = terms;
    return product.id();
  }

 private:
  using Polynomial = std::map<std::multiset<NodeId>, double>;  // coefficients, by their factors
  // Longer sums and products are left whole, which bounds the work.
  static constexpr std::size_t kMostTerms = 8, kMostFactors = 16;

  struct Expansion {
    Polynomial terms;
    bool has_cancelled = false;

    void add(const std::multiset<NodeId>& factors, double coefficient) {
      terms[factors] += coefficient;
      if (terms[factors] != 0) return;
      terms.erase(factors);
      has_cancelled = has_cancelled || coefficient != 0;
    }
  };

  Expansion expansion(NodeId id) {
    const Node node = graph_[id];
    Expansion result;
    const auto add_argument = [&](int i, double sign) {
      for (const auto& [factors, coefficient] : known_.at(node.args[i]))
        result.add(factors, sign * coefficient);
    };
    if (node.op == Op::kConstant) {
      result.add({}, node.value);
    } else if (node.op == Op::kExpm1) {
      result.add({graph_.make(Op::kExp, node.args[0])}, 1);
      result.add({}, -1);
    } else if (node.op == Op::kNeg) {
      add_argument(0, -1);
    } else if (node.op == Op::kAdd || node.op == Op::kSub) {
      add_argument(0, 1);
      add_argument(1, node.op == Op::kAdd ? 1 : -1);
    } else if (node.op != Op::kMul || !multiply(node, result)) {
      result = {{{{id}, 1}}};
    }
    return result;
  }

  // False if a term would be too long, or its coefficient out of range.
  bool multiply(const Node& node, Expansion& product) const {
    for (const auto& [left, a] : known_.at(node.args[0])) {
      for (const auto& [right, b] : known_.at(node.args[1])) {
        std::multiset<NodeId> factors = left;
        factors.insert(right.begin(), right.end());
        if (factors.size() > kMostFactors || !std::isnormal(a * b)) return false;
        product.add(factors, a * b);
      }
    }
    return true;
  }

  Graph& graph_;
  std::map<NodeId, Polynomial> known_;
};

// Whether a formula is zero for all values of its leaves, and not only for small positive ones, as
// abs(a) - a is. Each leaf in turn is given the other sign.
bool is_always_zero(Graph& graph, NodeId formula) {
  if (Term(graph, formula).is(0)) return true;
  // A function with a kink or a jump may be anything elsewhere, so it becomes a leaf of its own.
  // No formula of a model has a leaf of the kind kEntry.
  const NodeId smooth = with_nodes(graph, std::array{formula}, [&](NodeId id, const Node& node) {
    const bool breaks = is_jump(node.op) || reads_table(node.op) || node.op == Op::kIf ||
                        node.op == Op::kAbs || node.op == Op::kMin || node.op == Op::kMax;
    return breaks ? graph.leaf(Op::kEntry, id) : remade(graph, id, node);
  })[0];
  std::vector<NodeId> negated = graph.needed_for(std::array{smooth});
  std::erase_if(negated, [&](NodeId id) { return !graph[id].arguments().empty(); });
  negated.push_back(smooth);  // This is no leaf, so it gives one trial with no sign changed.
  return std::ranges::all_of(negated, [&](NodeId id) {
    Probe probe(graph, [&](const Node& leaf) {
      return arbitrary_value(leaf, 1) * (is_among(graph, {id}, leaf) ? -1 : 1);
    });
    return probe[smooth] == 0 || std::isnan(probe[smooth]) || probe.cancels(smooth, kRounding);
  });
}

// Whether an identity fails at a point where the formula as written has a value. That of a power
// does if its base can turn negative or start at 0. Such points have small whole numbers in them.
bool loses_values(const Graph& graph, NodeId written, NodeId rewritten) {
  constexpr std::array kValues = {0.0, 1.0, 2.0, 3.0, -1.0, -2.0, 0.25, 8.0};
  constexpr std::uint64_t kPoints = 256;
  for (std::uint64_t point = 0; point < kPoints; ++point) {
    Probe probe(graph, [&](const Node& leaf) {
      return kValues[mix(point, 64 * leaf.index + static_cast<int>(leaf.op)) % kValues.size()];
    });
    if (std::isfinite(probe[written]) && std::isnan(probe[rewritten])) return true;
  }
  return false;
}

// Rewrites the sums that vanish when the leaves of `zeros` do. `as_written` gathers those that stay
// beside their rewriting, for the points where that has no value.
std::vector<NodeId> with_increments(Graph& graph, const std::vector<NodeId>& roots,
                                    const LeafSet& zeros, Probe& anywhere,
                                    std::set<NodeId>& as_written) {
  Probe at_zero(graph, [&](const Node& leaf) {
    return is_among(graph, zeros, leaf) ? 0 : arbitrary_value(leaf);
  });
  const auto vanishes = [&](NodeId id) {
    return graph[id].on_state && !as_written.contains(id) && at_zero.cancels(id, kRounding) &&
           !anywhere.cancels(id, kRounding);
  };
  if (std::ranges::none_of(graph.needed_for(roots), vanishes)) return roots;
  Increments increments(graph, zeros, at_zero);
  return with_nodes(graph, roots, [&](NodeId id, const Node& node) {
    const NodeId copy = remade(graph, id, node);
    if (as_written.contains(id)) as_written.insert(copy);
    const auto split = vanishes(copy) ? increments.of(copy) : std::nullopt;
    if (!split) return copy;
    const bool is_zero = is_always_zero(graph, split->at_zero.id());
    const Term exact = is_zero ? split->increment : split->at_zero + split->increment;
    if (!loses_values(graph, copy, exact.id())) return exact.id();
    as_written.insert(copy);
    // A failed identity gives NaN, or 0 in wide numbers, where a quotient by 0 is merely huge.
    const Term holds = exact.number(0).apply(Op::kLess, exact.apply(Op::kAbs));
    return choose(holds, exact, Term(graph, copy)).id();
  });
}

// The sets of variables, and then each variable with each parameter. The latter find a sum such as
// c + x - x*exp(-y), which cancels where c is 0.
std::vector<LeafSet> sets_to_try(const Graph& graph, const std::vector<NodeId>& roots) {
  constexpr std::size_t kMostPairs = 512;
  std::vector<LeafSet> sets = sets_of_variables(graph, roots);
  const LeafSet variables = leaves_in(graph, roots, Op::kState);
  const LeafSet parameters = leaves_in(graph, roots, Op::kParameter);
  if (variables.size() * parameters.size() > kMostPairs) return sets;
  for (const NodeId variable : variables) {
    for (const NodeId parameter : parameters)
      sets.push_back({std::min(variable, parameter), std::max(variable, parameter)});
  }
  return sets;
}

}  // namespace

std::vector<NodeId> without_cancellation(Graph& graph, std::vector<NodeId> roots) {
  LikeTerms like_terms(graph);
  roots = with_nodes(graph, roots, [&](NodeId id, const Node& node) {
    return like_terms.simplified(remade(graph, id, node));
  });
  Probe anywhere(graph, [](const Node& leaf) { return arbitrary_value(leaf); });
  std::set<NodeId> as_written;
  for (const LeafSet& zeros : sets_to_try(graph, roots))
    roots = with_increments(graph, roots, zeros, anywhere, as_written);
  return roots;
}

Model without_cancellation(Model model) {
  std::vector lists = {&model.equations, &model.noise.equations, &model.delays.equations,
                       &model.observables};
  for (Event& event : model.events) lists.push_back(&event.state);
  for (Event& event : model.delays.events) lists.push_back(&event.state);
  std::vector<NodeId> roots;
  for (const auto* list : lists) roots.insert(roots.end(), list->begin(), list->end());
  roots = without_cancellation(model.graph, roots);
  auto next = roots.begin();
  for (auto* list : lists) {
    for (NodeId& formula : *list) formula = *next++;
  }
  return model;
}

}  // namespace lyapscan
