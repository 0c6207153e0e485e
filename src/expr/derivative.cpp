#include "expr/derivative.hpp"

#include "expr/functions.hpp"

namespace lyapscan {
namespace {

Term quotient_rule(Term quotient, Term divisor, Term d_dividend, Term d_divisor) {
  const Term top = d_dividend - times(quotient, d_divisor);
  return times(top, 1 / divisor);
}

template <class Slopes>
Term product_rule(Term f, const Slopes& d) {
  for (int side = 0; side < 2; ++side) {
    const Term special = f[side];
    const Term other = f[1 - side];
    if (!special.varies() || !other.varies()) break;
    // d(a e^u) = da e^u + f du reuses the product, as in every Ricker-type map.
    if (special.op() == Op::kExp) {
      const Term direct = times(d(other), special);
      return direct + f * d(special[0]);
    }
    if (special.op() == Op::kDiv && special[0].is(1)) {
      return quotient_rule(f, special[1], d(other), d(special[1]));
    }
  }
  const Term first = times(d(f[0]), f[1]);
  return f[0].id() == f[1].id() ? times(f.number(2), first) : first + times(f[0], d(f[1]));
}

template <class Slopes>
Term chain_rule(Term f, const Slopes& d) {
  switch (f.op()) {
    case Op::kNeg:
      return -d(f[0]);
    case Op::kAdd:
      return d(f[0]) + d(f[1]);
    case Op::kSub:
      return d(f[0]) - d(f[1]);
    case Op::kMul:
      return product_rule(f, d);
    case Op::kDiv:
      return quotient_rule(f, f[1], d(f[0]), d(f[1]));
    case Op::kIf:
      return choose(f[0], d(f[1]), d(f[2]));
    default:
      break;
  }
  Term total = f.number(0);
  if (is_comparison(f.op())) return total;
  const Function& function = function_for(f.op());
  for (int i = 0; i < function.arity; ++i) {
    if (!d(f[i]).is(0)) total = total + times(function.slope(f, i), d(f[i]));
  }
  return total;
}

}  // namespace

std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId variable) {
  return differentiate_along(graph, roots, {{variable, graph.constant(1)}});
}

std::vector<NodeId> differentiate_along(Graph& graph, std::span<const NodeId> roots,
                                        const Replacements& rates) {
  const NodeId zero = graph.constant(0);
  std::vector<NodeId> slopes(graph.size(), zero);
  for (const auto& [leaf, rate] : rates) slopes[leaf] = rate;
  const auto d = [&](Term term) { return Term(graph, slopes[term.id()]); };
  for (const NodeId id : graph.needed_for(roots)) {
    bool depends = false;
    for (const NodeId argument : graph[id].arguments())
      depends = depends || slopes[argument] != zero;
    if (depends) slopes[id] = chain_rule(Term(graph, id), d).id();
  }
  std::vector<NodeId> result;
  for (const NodeId root : roots) result.push_back(slopes[root]);
  return result;
}

}  // namespace lyapscan
