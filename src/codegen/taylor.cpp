#include "codegen/taylor.hpp"

#include <algorithm>

#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

Term leaf_term(Graph& graph, Op op, int index = 0) { return {graph, graph.leaf(op, index)}; }

// Appends term k + 1 of the variables `kind` that have these rates.
void add_order(Graph& graph, PowerSeries& series, Op kind, std::span<const NodeId> rates, int k,
               std::vector<NodeId>& terms) {
  const Term share = 1.0 / (k + 1) * leaf_term(graph, Op::kStep);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const Term term = series.of({graph, rates[i]}, k) * share;
    series.set(leaf_term(graph, kind, static_cast<int>(i)), k + 1, term);
    terms.push_back(term.id());
  }
}

// Far from 0 an exponential or tanh is flat to every order. So its argument may come closer by only
// 2 plus half its size in a step, as for a pulse.
Term approach_of(Graph& graph, PowerSeries& series, std::span<const NodeId> equations) {
  const Term zero(graph, graph.constant(0));
  const auto larger = [](Term a, Term b) { return choose(a.apply(Op::kLess, b), b, a); };
  Term worst = zero;
  for (const NodeId id : graph.needed_for(equations)) {
    const Term f(graph, id);
    if (!f.varies() || !has_front(f.op())) continue;
    const Term u = f[0];
    Term closer = zero;
    for (const int k : {1, 2}) {
      const Term change = series.of(u, k);
      closer = closer + larger(zero, choose(u.apply(Op::kLess, zero), change, -change));
    }
    worst = larger(worst, closer / (2 + 0.5 * u.apply(Op::kAbs)));
  }
  return worst;
}

}  // namespace

FlowSeries::FlowSeries(Graph& graph, std::span<const NodeId> equations,
                       std::span<const NodeId> entries)
    : graph_(graph), terms_(equations.begin(), equations.end()), entries_(kTangentOrder) {
  PowerSeries series(true);
  series.set(leaf_term(graph, Op::kTime), 1, leaf_term(graph, Op::kStep));
  for (int k = 0; k < kTaylorOrder; ++k) add_order(graph, series, Op::kState, equations, k, terms_);
  state_terms_ = terms_.size();
  approach_ = approach_of(graph, series, equations).id();
  for (int k = 0; k < kTangentOrder; ++k) {
    for (const NodeId entry : entries) entries_[k].push_back(stored(series.of({graph, entry}, k)));
  }
}

// The entries of a quadratic flow have the state's own terms.
Term FlowSeries::stored(Term coefficient) {
  if (!coefficient.varies()) return coefficient;
  if (coefficient.op() == Op::kNeg) return -stored(coefficient[0]);
  const auto slot = std::ranges::find(terms_, coefficient.id()) - terms_.begin();
  if (slot == std::ssize(terms_)) terms_.push_back(coefficient.id());
  return leaf_term(graph_, Op::kEntry, static_cast<int>(slot));
}

std::vector<NodeId> FlowSeries::terms(bool linear) const {
  std::vector<NodeId> wanted = terms_;
  if (!linear) wanted.resize(state_terms_);
  return wanted;
}

std::vector<NodeId> FlowSeries::of_tangent(std::span<const NodeId> rates) const {
  // An entry is known by its first term from here on.
  Replacements firsts;
  PowerSeries series(false);
  for (std::size_t e = 0; e < entries_[0].size(); ++e) {
    const Term first = entries_[0][e];
    firsts[graph_.leaf(Op::kEntry, static_cast<int>(e))] = first.id();
    const bool negated = first.op() == Op::kNeg;
    for (int k = 1; k < kTangentOrder; ++k)
      series.set(negated ? first[0] : first, k, negated ? -entries_[k][e] : entries_[k][e]);
  }
  const auto formulas = substitute(graph_, rates, firsts);
  std::vector<NodeId> terms;
  for (int k = 0; k < kTangentOrder; ++k)
    add_order(graph_, series, Op::kTangent, formulas, k, terms);
  return terms;
}

}  // namespace lyapscan
