#include "backend/reference/real.hpp"

#include <algorithm>

#include "expr/functions.hpp"

namespace lyapscan::reference {

Real::Real(const Precise& value) : fraction_(0) {
  long exponent = 0;
  const double fraction = value.fraction(exponent);
  *this = scaled(fraction, exponent);
}

Real Real::scaled(double value, long exponent) {
  constexpr long kMostExponent = 1L << 61;  // so that the sum of two fits
  if (value == 0 || !std::isfinite(value)) return {value, 0};
  int own = 0;
  const double fraction = std::frexp(value, &own);
  const Real wide(fraction, std::clamp(exponent + own, -kMostExponent, kMostExponent));
  const double plain = wide.shifted(0);
  return plain != 0 && is_ordinary(plain) ? Real(plain, 0) : wide;
}

double Real::shifted(long shift) const {
  constexpr long kBeyondAnyDouble = 2200;
  return std::ldexp(fraction_, static_cast<int>(std::clamp(exponent_ - shift, -kBeyondAnyDouble,
                                                           kBeyondAnyDouble)));
}

Real Real::sum(Real a, Real b) {
  if (a.fraction_ == 0 || b.fraction_ == 0) return a.fraction_ == 0 ? b : a;
  const long top = std::max(a.exponent_, b.exponent_);
  return scaled(a.shifted(top) + b.shifted(top), top);
}

Real evaluated(Op op, Real a, Real b) {
  if (a.exponent_ == 0 && b.exponent_ == 0) {
    const double value = apply(op, a.fraction_, b.fraction_, 0);
    // Only these functions reach 0 by underflow.
    const bool decays = op == Op::kExp || op == Op::kErfc || (op == Op::kPow && a != 0);
    if (std::isnormal(value) || std::isnan(value) || (value == 0 && !decays)) return value;
  }
  Precise::use_bits(64);
  return Real(evaluated(op, a.precise(), b.precise()));
}

}  // namespace lyapscan::reference
