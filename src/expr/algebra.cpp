#include "expr/algebra.hpp"

#include <cmath>
#include <optional>
#include <utility>

namespace lyapscan {
namespace {

// A result that overflowed or underflowed is left to the kernel, which has wide numbers.
std::optional<Term> folded(Term a, Term b, double result) {
  if (!a.is_constant() || !b.is_constant() || !std::isnormal(result)) return std::nullopt;
  return a.number(result);
}

Term whole_power(Term base, int exponent) {
  if (exponent == 0) return base.number(1);
  const Term half = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

// The parameter-only factor of a term, and the rest.
std::pair<Term, Term> factor(Term a) {
  if (!a.varies()) return {a, a.number(1)};
  const bool negated = a.op() == Op::kNeg;
  const Term product = negated ? a[0] : a;
  for (int side = 0; side < 2 && product.op() == Op::kMul; ++side) {
    if (!product[side].varies())
      return {negated ? -product[side] : product[side], product[1 - side]};
  }
  return {a.number(negated ? -1 : 1), product};
}

}  // namespace

bool Term::is_power_of_two() const {
  int exponent = 0;
  return is_constant() && std::abs(std::frexp(value(), &exponent)) == 0.5;
}

Term operator-(Term a) {
  if (a.is_constant()) return a.is(0) ? a : a.number(-a.value());
  return a.op() == Op::kNeg ? a[0] : a.apply(Op::kNeg);
}

Term operator+(Term a, Term b) {
  if (a.is(0)) return b;
  if (b.is(0)) return a;
  if (b.op() == Op::kNeg) return a - b[0];
  if (a.op() == Op::kNeg) return b - a[0];
  if (const auto sum = folded(a, b, a.value() + b.value())) return *sum;
  return a.apply(Op::kAdd, b);
}

Term operator-(Term a, Term b) {
  if (b.is(0)) return a;
  if (a.is(0)) return -b;
  if (a.is_constant() && a.id() == b.id()) return a.number(0);
  if (const auto difference = folded(a, b, a.value() - b.value())) return *difference;
  return b.op() == Op::kNeg ? a.apply(Op::kAdd, b[0]) : a.apply(Op::kSub, b);
}

Term operator*(Term a, Term b) {
  if (a.is(0) || b.is(1)) return a;
  if (b.is(0) || a.is(1)) return b;
  if (a.is(-1)) return -b;
  if (b.is(-1)) return -a;
  if (const auto product = folded(a, b, a.value() * b.value())) return *product;
  // Multiplication commutes exactly, so x*y and y*x can be one node.
  return a.id() < b.id() ? a.apply(Op::kMul, b) : b.apply(Op::kMul, a);
}

Term operator/(Term a, Term b) {
  if (const auto quotient = folded(a, b, a.value() / b.value())) return *quotient;
  const bool exact_inverse = b.is_power_of_two() && std::isnormal(1 / b.value());
  return exact_inverse ? a * b.number(1 / b.value()) : a.apply(Op::kDiv, b);
}

Term choose(Term condition, Term yes, Term no) {
  if (yes.id() == no.id()) return yes;
  if (condition.is_constant()) return condition.is(0) ? no : yes;
  return {yes.graph(), yes.graph().make(Op::kIf, condition.id(), yes.id(), no.id())};
}

Term greater_of(Term a, Term b) { return choose(a.apply(Op::kLess, b), b, a); }

Term power(Term base, Term exponent) {
  // Up to here repeated multiplication loses only a few units in the last place.
  constexpr double kLargestUnrolled = 8;
  const double size = std::abs(exponent.value());
  if (!exponent.is_constant() || size > kLargestUnrolled || 2 * size != std::floor(2 * size)) {
    return base.apply(Op::kPow, exponent);
  }
  Term result = whole_power(base, static_cast<int>(size));
  if (size != std::floor(size)) result = result * base.apply(Op::kSqrt);
  return exponent.value() < 0 ? 1 / result : result;
}

Term times(Term a, Term b) {
  if (a.is(1) || b.is(1)) return a * b;
  const auto [a_fixed, a_rest] = factor(a);
  const auto [b_fixed, b_rest] = factor(b);
  const Term fixed = a_fixed * b_fixed;
  return fixed * (a_rest * b_rest);
}

}  // namespace lyapscan
