#pragma once

#include <mpfr.h>

#include <compare>

#include "expr/graph.hpp"

namespace lyapscan::reference {

/// A number of MPFR. Every result has as many bits as its thread has last asked for.
class Precise {
 public:
  /// Also gives this thread MPFR's whole range of exponents.
  static void use_bits(long bits);

  /// fraction * 2^exponent
  Precise(double fraction = 0, long exponent = 0);  // NOLINT(google-explicit-constructor)
  Precise(const Precise& other);
  Precise& operator=(const Precise& other);
  ~Precise() { mpfr_clear(value_); }

  explicit operator double() const { return mpfr_get_d(value_, MPFR_RNDN); }
  /// A fraction between 1/2 and 1 in size, which times 2^exponent is the nearest to the number.
  double fraction(long& exponent) const { return mpfr_get_d_2exp(&exponent, value_, MPFR_RNDN); }

  /// Any arithmetic operation or function of a model.
  friend Precise evaluated(Op op, const Precise& a, const Precise& b);

  friend Precise operator-(const Precise& a) { return evaluated(Op::kNeg, a, a); }
  friend Precise operator+(const Precise& a, const Precise& b) { return evaluated(Op::kAdd, a, b); }
  friend Precise operator-(const Precise& a, const Precise& b) { return evaluated(Op::kSub, a, b); }
  friend Precise operator*(const Precise& a, const Precise& b) { return evaluated(Op::kMul, a, b); }
  friend Precise operator/(const Precise& a, const Precise& b) { return evaluated(Op::kDiv, a, b); }
  friend bool operator==(const Precise& a, const Precise& b) {
    return mpfr_equal_p(a.value_, b.value_) != 0;
  }
  friend std::partial_ordering operator<=>(const Precise& a, const Precise& b) {
    if (mpfr_unordered_p(a.value_, b.value_) != 0) return std::partial_ordering::unordered;
    return mpfr_cmp(a.value_, b.value_) <=> 0;
  }

 private:
  mpfr_t value_;
};

}  // namespace lyapscan::reference
