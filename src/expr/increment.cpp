#include "expr/increment.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "expr/functions.hpp"

namespace lyapscan {
namespace {

// An operation on the values at zero. The cases that give exactly 0 or 1 are simplified, since a
// quotient such as x/x would otherwise have no value where x is 0.
Term applied_at_zero(Op op, Term a, Term b) {
  if (op == Op::kDiv && a.id() == b.id()) return a.number(1);
  if (is_arithmetic(op)) return apply_arithmetic(op, a, b);
  if (op == Op::kPow && (a.is(1) || b.is(0))) return a.number(1);
  const bool unary = !is_comparison(op) && function_for(op).arity == 1;
  if (unary && a.is_constant()) {
    const double value = apply(op, a.value(), 0, 0);
    if (value == 0 || value == 1) return a.number(value);
  }
  return unary ? a.apply(op) : a.apply(op, b);
}

Term applied(Op op, Term a) { return applied_at_zero(op, a, a); }

// a^n - a0^n = da (a^(n-1) + a^(n-2) a0 + ... + a0^(n-1)), which also holds for a negative base.
std::optional<Term> whole_power_increment(Term base, const Increments::Split& a, double exponent) {
  constexpr double kLongestSum = 64;
  if (std::abs(exponent) > kLongestSum) return std::nullopt;
  Term sum = base.number(0), power = base.number(1), power_at_zero = power;
  for (int k = 0; k < std::abs(exponent); ++k) {
    sum = sum * base + power_at_zero;
    power = power * base;
    power_at_zero = power_at_zero * a.at_zero;
  }
  return exponent >= 0 ? a.increment * sum : -(a.increment * sum) / (power * power_at_zero);
}

}  // namespace

std::optional<Increments::Split> Increments::of(NodeId formula) {
  // Arguments come first, so no recursion is needed however long a sum is.
  for (const NodeId id : graph_.needed_for(std::array{formula})) {
    if (!known_.contains(id)) known_.emplace(id, split({graph_, id}));
  }
  return known_.at(formula);
}

std::optional<Increments::Split> Increments::split(Term f) {
  const Term zero = f.number(0);
  const Node node = graph_[f.id()];
  const auto is_fixed = [&](NodeId id) { return known_.at(id) && known_.at(id)->increment.is(0); };
  if (std::ranges::binary_search(zeros_, f.id())) return Split{zero, f};
  if (std::ranges::all_of(node.arguments(), is_fixed)) return Split{f, zero};
  // A formula that is zero there is its own increment.
  if (probe_[f.id()] == 0 && !probe_.cancels(f.id(), 0)) return Split{zero, f};
  if (!std::isfinite(probe_[f.id()]) ||
      !std::ranges::all_of(node.arguments(), [&](NodeId id) { return known_.at(id).has_value(); }))
    return std::nullopt;

  const Split a = *known_.at(node.args[0]);
  const Split b = node.args[1] == kNoNode ? a : *known_.at(node.args[1]);
  if (node.op == Op::kIf) {
    if (!a.increment.is(0)) return std::nullopt;
    const Split c = *known_.at(node.args[2]);
    return Split{choose(f[0], b.at_zero, c.at_zero), choose(f[0], b.increment, c.increment)};
  }
  const Term f0 = applied_at_zero(node.op, a.at_zero, b.at_zero);
  const auto increment = increment_of(f, f0, a, b);
  return increment ? std::optional(Split{f0, *increment}) : std::nullopt;
}

std::optional<Term> Increments::increment_of(Term f, Term f0, const Split& a, const Split& b) {
  const Term da = a.increment, db = b.increment;
  const auto middle = [&] { return a.at_zero + 0.5 * da; };
  switch (f.op()) {
    case Op::kNeg:
      return -da;
    case Op::kAdd:
      return da + db;
    case Op::kSub:
      return da - db;
    case Op::kMul:
      return da * f[1] + a.at_zero * db;
    case Op::kDiv:
      return (da - f0 * db) / f[1];
    case Op::kSqrt:
      return da / (f + f0);
    case Op::kExp:
    case Op::kExpm1:
      return applied(Op::kExp, a.at_zero) * da.apply(Op::kExpm1);
    case Op::kPow:
      if (!f[1].is_constant() || f[1].value() != std::floor(f[1].value()))
        return f0 * log_ratio(f).apply(Op::kExpm1);
      return whole_power_increment(f[0], a, f[1].value());
    case Op::kLog:
      return log_ratio(f[0]);
    case Op::kLog10:
      return std::numbers::log10e * log_ratio(f[0]);
    case Op::kLog1p:
      return (da / (1 + a.at_zero)).apply(Op::kLog1p);
    case Op::kSin:
      return 2 * middle().apply(Op::kCos) * (0.5 * da).apply(Op::kSin);
    case Op::kCos:
      return -2 * middle().apply(Op::kSin) * (0.5 * da).apply(Op::kSin);
    case Op::kSinh:
      return 2 * middle().apply(Op::kCosh) * (0.5 * da).apply(Op::kSinh);
    case Op::kCosh:
      return 2 * middle().apply(Op::kSinh) * (0.5 * da).apply(Op::kSinh);
    case Op::kTanh:
      return da.apply(Op::kTanh) * (1 + -(f * f0));
    case Op::kErfc:
      return a.at_zero.is(0) ? std::optional(-da.apply(Op::kErf)) : std::nullopt;
    default:
      return std::nullopt;
  }
}

// log(f / f0). Products and powers are taken apart, because 1 + df/f0 would round to 0 where f has
// become far smaller than f0.
Term Increments::log_ratio(Term f) {
  const auto part = [&](Term of) { return *known_.at(of.id()); };
  const auto is_split = [&](int i) { return known_.at(f[i].id()) && !part(f[i]).at_zero.is(0); };
  if (known_.contains(f.id()) && part(f).increment.is(0)) return f.number(0);
  switch (f.op()) {
    case Op::kExp:
      return part(f[0]).increment;
    case Op::kPow: {
      const Term of_base = f[1] * log_ratio(f[0]);
      const Term in_exponent = part(f[1]).increment;
      return in_exponent.is(0) ? of_base
                               : of_base + in_exponent * applied(Op::kLog, part(f[0]).at_zero);
    }
    case Op::kMul:
    case Op::kDiv:
      if (!is_split(0) || !is_split(1)) break;
      return apply_arithmetic(f.op() == Op::kMul ? Op::kAdd : Op::kSub, log_ratio(f[0]),
                              log_ratio(f[1]));
    default:
      break;
  }
  return (part(f).increment / part(f).at_zero).apply(Op::kLog1p);
}

}  // namespace lyapscan
