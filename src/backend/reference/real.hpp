#pragma once

#include <cmath>
#include <compare>
#include <numbers>

#include "backend/reference/precise.hpp"

namespace lyapscan::reference {

/// The reference's number: the 53 bits of a double, with an exponent that reaches about 10^18. So
/// no population underflows. Ordinary values take the processor's arithmetic and the C library's
/// functions, and the functions of all others are MPFR's.
class Real {
 public:
  Real(double value = 0) : fraction_(value) {  // NOLINT(google-explicit-constructor)
    if (!is_ordinary(value)) *this = scaled(value, 0);
  }
  explicit Real(const Precise& value);

  explicit operator double() const { return exponent_ == 0 ? fraction_ : shifted(0); }
  [[nodiscard]] Precise precise() const { return {fraction_, exponent_}; }

  /// The logarithm of its size.
  friend double log_abs(Real a) {
    return std::log(std::abs(a.fraction_)) + static_cast<double>(a.exponent_) * std::numbers::ln2;
  }
  /// Any function of a model.
  friend Real evaluated(Op op, Real a, Real b);

  friend Real operator-(Real a) { return {-a.fraction_, a.exponent_}; }
  friend Real operator+(Real a, Real b) {
    return a.exponent_ == 0 && b.exponent_ == 0 ? Real(a.fraction_ + b.fraction_) : sum(a, b);
  }
  friend Real operator-(Real a, Real b) { return a + -b; }
  friend Real operator*(Real a, Real b) {
    const long exponent = a.exponent_ + b.exponent_;
    return exponent == 0 ? a.fraction_ * b.fraction_ : scaled(a.fraction_ * b.fraction_, exponent);
  }
  friend Real operator/(Real a, Real b) {
    const long exponent = a.exponent_ - b.exponent_;
    return exponent == 0 ? a.fraction_ / b.fraction_ : scaled(a.fraction_ / b.fraction_, exponent);
  }
  friend bool operator==(Real a, Real b) = default;
  friend std::partial_ordering operator<=>(Real a, Real b) {
    return a.exponent_ == b.exponent_ ? a.fraction_ <=> b.fraction_ : sum(a, -b).fraction_ <=> 0;
  }

  friend bool isfinite(Real a) { return std::isfinite(a.fraction_); }
  friend Real abs(Real a) { return {std::abs(a.fraction_), a.exponent_}; }
  friend Real sqrt(Real a) { return evaluated(Op::kSqrt, a, a); }

 private:
  // The product or quotient of two such values cannot leave the range of a double.
  static bool is_ordinary(double value) {
    return (std::abs(value) >= 0x1p-500 && std::abs(value) < 0x1p500) || value == 0;
  }

  Real(double fraction, long exponent) : fraction_(fraction), exponent_(exponent) {}
  static Real scaled(double value, long exponent);
  static Real sum(Real a, Real b);
  // The nearest double to the number over 2^shift.
  [[nodiscard]] double shifted(long shift) const;

  double fraction_;    // between 1/2 and 1 in size, unless the exponent is 0
  long exponent_ = 0;  // 0 for every ordinary value, and for one that is not finite
};

}  // namespace lyapscan::reference
