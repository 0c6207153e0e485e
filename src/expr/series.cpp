#include "expr/series.hpp"

#include <algorithm>
#include <array>

#include "expr/functions.hpp"

namespace lyapscan {
namespace {

Term plus_product(Term sum, Term a, Term b) {
  if (a.is(0) || b.is(0)) return sum;
  return {sum.graph(), sum.graph().make(Op::kFma, a.id(), b.id(), sum.id())};
}

bool holds_tangent(Term term) {
  const Graph& graph = term.graph();
  return std::ranges::any_of(graph.needed_for(std::array{term.id()}),
                             [&](NodeId id) { return graph[id].op == Op::kTangent; });
}

}  // namespace

void PowerSeries::set(Term leaf, int k, Term coefficient) {
  known_.insert_or_assign({leaf.id(), k}, coefficient);
}

Term PowerSeries::of(Term f, int k) {
  if (k == 0) return f;
  if (!f.varies()) return f.number(0);
  if (const auto found = known_.find({f.id(), k}); found != known_.end()) return found->second;
  const auto stand_in = stand_ins_.find(f.id());
  const Term coefficient = stand_in == stand_ins_.end() ? derive(f, k) : of(stand_in->second, k);
  set(f, k, coefficient);
  return coefficient;
}

// Arguments are evaluated one after the other, since the order of the nodes shapes the code.
Term PowerSeries::derive(Term f, int k) {
  const Op op = f.op();
  if (op < Op::kNeg || is_comparison(op)) return f.number(0);
  if (op == Op::kNeg) return -of(f[0], k);
  if (op == Op::kMul) return product(f[0], f[1], k);
  if (op == Op::kDiv) return quotient(f, k);
  if (op > Op::kIf) return function(f, k);
  const Term first = of(f[op == Op::kIf ? 1 : 0], k);
  const Term second = of(f[op == Op::kIf ? 2 : 1], k);
  return op == Op::kIf    ? choose(f[0], first, second)
         : op == Op::kAdd ? first + second
                          : first - second;
}

// The newest coefficients come last, since the others need not wait for them.
Term PowerSeries::product(Term a, Term b, int k) {
  if (!a.varies()) return a * of(b, k);
  if (!b.varies()) return of(a, k) * b;
  if (!symmetric_) {
    if (holds_tangent(a)) std::swap(a, b);  // all of an entry's are known in advance
    Term sum = a.number(0);
    for (int j = k; j >= 0; --j) {
      const Term factor = of(a, j);
      sum = sum + factor * of(b, k - j);
    }
    return sum;
  }
  const auto half = [&](Term low, Term high) {
    Term sum = a.number(0);
    for (int j = (k - 1) / 2; j >= 0; --j) {
      const Term factor = of(low, j);
      sum = plus_product(sum, factor, of(high, k - j));
    }
    return sum;
  };
  const Term first = half(a, b);
  const Term sum = first + half(b, a);
  return k % 2 == 1 ? sum : plus_product(sum, of(a, k / 2), of(b, k / 2));
}

// From f b = a.
Term PowerSeries::quotient(Term f, int k) {
  Term rest = of(f[0], k);
  for (int j = k - 1; j >= 0; --j) {
    const Term factor = -of(f, j);
    rest = plus_product(rest, factor, of(f[1], k - j));
  }
  return rest * (1 / f[1]);
}

Term PowerSeries::function(Term f, int k) {
  const Function& rule = function_for(f.op());
  Term sum = f.number(0);
  for (int i = 0; i < rule.arity; ++i) {
    if (!f[i].varies()) continue;
    Term slope = rule.slope(f, i);
    if (f.op() == Op::kTanh) {
      // Its slope is written so as not to underflow, which only a Jacobian's first term needs.
      const Term plain = 1 + -(f * f);
      stand_ins_.emplace(slope.id(), plain);
      slope = plain;
    }
    for (int j = 1; j <= k; ++j) {
      const Term factor = j * of(f[i], j);
      sum = plus_product(sum, factor, of(slope, k - j));
    }
  }
  return 1.0 / k * sum;
}

bool is_analytic(const Graph& graph, std::span<const NodeId> roots) {
  return std::ranges::none_of(graph.needed_for(roots), [&](NodeId id) {
    const Op op = graph[id].op;
    const bool breaks = op == Op::kMode || is_comparison(op) || op == Op::kAbs ||
                        op == Op::kFloor || op == Op::kMod || op == Op::kAtan2 || op >= Op::kGamma;
    return graph[id].varies() && (breaks || (op == Op::kIf && graph[graph[id].args[0]].varies()));
  });
}

}  // namespace lyapscan
