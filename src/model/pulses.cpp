#include "model/pulses.hpp"

#include <algorithm>
#include <map>
#include <numbers>

#include "expr/algebra.hpp"
#include "expr/derivative.hpp"

namespace lyapscan {
namespace {

class PaceFinder {
 public:
  // `rates` are those of the leaves that count as time.
  PaceFinder(Graph& graph, Replacements rates) : graph_(graph), rates_(std::move(rates)) {}

  Term of_all(std::span<const NodeId> roots, bool waves_only) {
    Term inverse_bound = number(0);
    for (const NodeId id : graph_.needed_for(roots)) {
      const Term node(graph_, id);
      if (node.varies() && (!waves_only || is_wave(node.op())))
        inverse_bound = larger(inverse_bound, of_node(node));
    }
    return inverse_bound;
  }

  Term of_fronts(std::span<const NodeId> roots) {
    Term inverse_bound = number(0);
    for (const NodeId id : graph_.needed_for(roots)) {
      const Term node(graph_, id);
      if (graph_[id].on_state && has_front(node.op()))
        inverse_bound = larger(inverse_bound, bound_of_exponent(node[0]));
    }
    return inverse_bound;
  }

  static Term larger(Term a, Term b) {
    if (a.is(0) || b.is(0)) return a + b;
    return greater_of(a, b);
  }

 private:
  static bool is_wave(Op op) { return op == Op::kSin || op == Op::kCos || op == Op::kTan; }
  static bool saturates(Op op) { return has_front(op) || op == Op::kAtan; }

  Term number(double value) { return {graph_, graph_.constant(value)}; }
  Term rate(Term u) { return {graph_, differentiate_along(graph_, std::array{u.id()}, rates_)[0]}; }

  // The reciprocal of a time in which `u` changes by less than `allowed`, to second order.
  Term pace_for(Term u, Term allowed) {
    const Term slope = rate(u);
    if (slope.is(0)) return slope;
    const Term curvature = rate(slope);
    const Term linear = slope.apply(Op::kAbs) / allowed;
    return curvature.is(0) ? linear
                           : linear + (curvature.apply(Op::kAbs) / allowed).apply(Op::kSqrt);
  }

  Term bound_of_exponent(Term u) { return pace_for(u, 2 + 0.5 * u.apply(Op::kAbs)); }

  Term of_node(Term node) {
    const Op op = node.op();
    if (is_wave(op)) return pace_for(node[0], number(std::numbers::pi / 4));
    if (saturates(op)) return bound_of_exponent(node[0]);
    if (op == Op::kPow && !node[0].varies())
      return bound_of_exponent(node[1] * node[0].apply(Op::kLog));
    if (op == Op::kPow) {
      // The peak of cos^p is 1/sqrt(p) wide.
      return of_all(std::array{node[0].id()}, true) *
             (0.25 * node[1].apply(Op::kAbs)).apply(Op::kSqrt);
    }
    if (op != Op::kDiv) return number(0);
    const bool covered = std::ranges::any_of(
        graph_.needed_for(std::array{node[1].id()}),
        [&](NodeId id) { return graph_[id].varies() && saturates(graph_[id].op); });
    return covered ? number(0) : pace_for(node[1], node[1].apply(Op::kAbs));
  }

  Graph& graph_;
  Replacements rates_;
};

Replacements rates_of(const SwitchedModel& model, Graph& graph, bool clocks_only) {
  Replacements rates = {{graph.leaf(Op::kTime), graph.constant(1)}};
  for (int i = 0; i < std::ssize(model.equations); ++i) {
    if (!clocks_only || !graph[model.equations[i]].varies())
      rates[graph.leaf(Op::kState, i)] = model.equations[i];
  }
  return rates;
}

}  // namespace

NodeId inverse_step_bound_at_fronts(const SwitchedModel& model, Graph& graph) {
  return PaceFinder(graph, rates_of(model, graph, false)).of_fronts(model.equations).id();
}

NodeId inverse_step_bound(const SwitchedModel& model, Graph& graph) {
  const Replacements clocks = rates_of(model, graph, true);
  const Replacements all = rates_of(model, graph, false);
  std::vector<NodeId> arguments(model.switches.size());
  std::ranges::transform(model.switches, arguments.begin(), &Switch::argument);
  std::vector<NodeId> roots = model.equations;
  roots.insert(roots.end(), arguments.begin(), arguments.end());

  const Term in_time = PaceFinder(graph, clocks).of_all(roots, false);
  // The error control does not see a switch's argument at all, whatever makes it oscillate.
  return PaceFinder::larger(in_time, PaceFinder(graph, all).of_all(arguments, true)).id();
}

}  // namespace lyapscan
