#pragma once

#include <map>
#include <optional>

#include "expr/algebra.hpp"

namespace lyapscan {

/// Divides formulas by a variable that is a factor of each of their terms.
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
    if (op == Op::kIf) {
      const auto yes = (*this)(term[1]), no = (*this)(term[2]);
      return yes && no ? std::optional(choose(term[0], *yes, *no)) : std::nullopt;
    }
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

}  // namespace lyapscan
