// The value of each operation of a model, with its derivatives by its two arguments. They are
// written down here a second time, so that a mistake in the kernels' own table would show.
#pragma once

#include <numbers>

#include "expr/functions.hpp"

namespace lyapscan::reference {

inline double evaluated(Op op, double a, double b) { return apply(op, a, b, 0); }

template <class R>
struct Dual {
  R value;
  R by_a = 0;
  R by_b = 0;
};

/// The slope of a^b in a. The infinite slope of a root at zero is given as a large number.
template <class R>
R slope_of_power(const R& a, const R& b) {
  constexpr double kVertical = 1e18;
  if (a == 0) return b == 1 ? 1 : b > 1 || b == 0 ? 0 : kVertical;
  return b * evaluated(Op::kPow, a, b - 1);
}

/// For a function of one argument, whose value there is `f`.
template <class R>
R slope_of_function(Op op, const R& a, const R& f) {
  const auto of = [](Op function, const R& x) { return evaluated(function, x, x); };
  const auto bell = [&] { return 2 * std::numbers::inv_sqrtpi * of(Op::kExp, -a * a); };
  const auto arc = [&] { return 2 * slope_of_power<R>(1 - a * a, 0.5); };
  // clang-format off
  switch (op) {
    case Op::kSqrt:   return slope_of_power<R>(a, 0.5);
    case Op::kExp:    return f;
    case Op::kExpm1:  return of(Op::kExp, a);
    case Op::kLog:    return 1 / a;
    case Op::kLog1p:  return 1 / (1 + a);
    case Op::kLog10:  return 1 / (a * std::numbers::ln10);
    case Op::kSin:    return of(Op::kCos, a);
    case Op::kCos:    return -of(Op::kSin, a);
    case Op::kTan:    return 1 + f * f;
    case Op::kAsin:   return arc();
    case Op::kAcos:   return -arc();
    case Op::kAtan:   return 1 / (1 + a * a);
    case Op::kSinh:   return of(Op::kCosh, a);
    case Op::kCosh:   return of(Op::kSinh, a);
    case Op::kTanh:   return evaluated(Op::kPow, of(Op::kCosh, a), R(-2));
    case Op::kErf:    return bell();
    case Op::kErfc:   return -bell();
    case Op::kGamma:  return f * of(Op::kDigamma, a);
    case Op::kLgamma: return of(Op::kDigamma, a);
    default:          return 0;
  }
  // clang-format on
}

template <class R>
Dual<R> dual_of(Op op, const R& a, const R& b) {
  const auto truth = [](bool holds) { return Dual<R>{holds ? 1.0 : 0.0}; };
  const auto either = [&](bool takes_b) {
    return takes_b || std::isnan(static_cast<double>(b)) ? Dual<R>{b, 0, 1} : Dual<R>{a, 1, 0};
  };
  // clang-format off
  switch (op) {
    case Op::kNeg:       return {-a, -1};
    case Op::kAdd:       return {a + b, 1, 1};
    case Op::kSub:       return {a - b, 1, -1};
    case Op::kMul:       return {a * b, b, a};
    case Op::kDiv:       return {a / b, 1 / b, -(a / b) / b};
    case Op::kLess:      return truth(a < b);
    case Op::kLessEqual: return truth(a <= b);
    case Op::kEqual:     return truth(a == b);
    case Op::kNotEqual:  return truth(a != b);
    case Op::kAbs:       return a < 0 ? Dual<R>{-a, -1} : Dual<R>{a, 1};
    case Op::kSign:      return {a > 0 ? R(1) : a < 0 ? R(-1) : a};
    case Op::kMin:       return either(b < a);
    case Op::kMax:       return either(b > a);
    default:             break;
  }
  // clang-format on
  if (op == Op::kMod && a >= 0 && a < b) return {a, 1};
  const R f = evaluated(op, a, b);
  if (op == Op::kMod) return {f, 1, -evaluated(Op::kFloor, (a - f) / b + 0.5, b)};
  if (op == Op::kPow)
    return {f, slope_of_power(a, b), a > 0 ? f * evaluated(Op::kLog, a, a) : R(0)};
  if (op == Op::kAtan2) return {f, b / (a * a + b * b), -a / (a * a + b * b)};
  if (reads_table(op)) return {f};
  // A count has no slope, so it takes that of its mean.
  if (op == Op::kPoisson) return {f, a == 0 ? 0.0 : 1.0};
  return {f, slope_of_function(op, a, f)};
}

/// A switch of a flow, while it is held at `level`.
template <class R>
Dual<R> held_dual_of(Op op, const R& a, const R& b, double level) {
  if (op == Op::kMod) return {a - level * b, 1, -level};
  if (op == Op::kAbs) return {(1 - 2 * level) * a, 1 - 2 * level};
  if (op == Op::kMin || op == Op::kMax)
    return (level != 0) == (op == Op::kMin) ? Dual<R>{a, 1, 0} : Dual<R>{b, 0, 1};
  return {level};
}

}  // namespace lyapscan::reference
