#include "analysis/equilibria/factors.hpp"

#include <map>

namespace lyapscan {

std::optional<Term> without_factor(Term root, Term x) {
  std::map<NodeId, Term> quotients = {{x.id(), x.number(1)}};
  const auto divided = [&](Term term) {
    const auto found = quotients.find(term.id());
    return term.is(0)                 ? term
           : found != quotients.end() ? std::optional(found->second)
                                      : std::nullopt;
  };
  for (const NodeId id : root.graph().needed_for(std::array{root.id()})) {
    const Term term(root.graph(), id);
    const std::size_t arity = root.graph()[id].arguments().size();
    if (arity == 0) continue;
    const int first = term.op() == Op::kIf ? 1 : 0;
    const auto a = divided(term[first]);
    const auto b = arity > 1 ? divided(term[first + 1]) : std::nullopt;
    const Op op = term.op();
    if (op == Op::kNeg && a) quotients.emplace(id, -*a);
    if (op == Op::kAdd && a && b) quotients.emplace(id, *a + *b);
    if (op == Op::kSub && a && b) quotients.emplace(id, *a - *b);
    if (op == Op::kIf && a && b) quotients.emplace(id, choose(term[0], *a, *b));
    if (op == Op::kMul && a) quotients.emplace(id, *a * term[1]);
    if (op == Op::kMul && b) quotients.emplace(id, term[0] * *b);
    if (op == Op::kDiv && a) quotients.emplace(id, *a / term[1]);
  }
  return divided(root);
}

}  // namespace lyapscan
