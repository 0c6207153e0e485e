#pragma once

#include <cmath>
#include <compare>
#include <numbers>

namespace lyapscan::reference {

/// A double with a separate exponent, written with the C library alone.
class Extended {
 public:
  Extended(double value = 0, double exponent = 0) {  // NOLINT(google-explicit-constructor)
    constexpr double kLimit = 1e250;
    int shift = 0;
    fraction_ = std::frexp(value, &shift);
    exponent_ =
        std::isnormal(fraction_) ? std::fmin(std::fmax(exponent + shift, -kLimit), kLimit) : 0;
  }

  explicit operator double() const { return scaled_by(0); }

  friend Extended operator-(Extended a) { return {-a.fraction_, a.exponent_}; }
  friend Extended operator+(Extended a, Extended b) {
    if (a.fraction_ == 0 || b.fraction_ == 0) return a.fraction_ == 0 ? b : a;
    const double top = std::fmax(a.exponent_, b.exponent_);
    return {a.scaled_by(-top) + b.scaled_by(-top), top};
  }
  friend Extended operator-(Extended a, Extended b) { return a + -b; }
  friend Extended operator*(Extended a, Extended b) {
    return {a.fraction_ * b.fraction_, a.exponent_ + b.exponent_};
  }
  friend Extended operator/(Extended a, Extended b) {
    return {a.fraction_ / b.fraction_, a.exponent_ - b.exponent_};
  }
  friend bool operator==(Extended a, Extended b) = default;
  friend std::partial_ordering operator<=>(Extended a, Extended b) {
    return a == b ? std::partial_ordering::equivalent : (a - b).fraction_ <=> 0;
  }

  friend bool isfinite(Extended a) { return std::isfinite(a.fraction_); }
  friend Extended abs(Extended a) { return {std::abs(a.fraction_), a.exponent_}; }
  friend Extended log(Extended a) {
    if (std::abs(a.exponent_) < kOrdinary) return std::log(static_cast<double>(a));
    return std::log(a.fraction_) + a.exponent_ * std::numbers::ln2;
  }
  friend Extended exp(Extended a) {
    const auto x = static_cast<double>(a);
    if (std::abs(x) < kOrdinary / 2 || !isfinite(a)) return std::exp(x);
    const long double bits = x * std::numbers::log2e_v<long double>;
    const long double whole = std::floor(bits);
    return {std::isfinite(x) ? std::exp2(static_cast<double>(bits - whole)) : 1,
            static_cast<double>(whole)};
  }
  friend Extended sqrt(Extended a) {
    const double half = std::floor(a.exponent_ / 2);
    return {std::sqrt(a.scaled_by(-2 * half)), half};
  }
  friend Extended pow(Extended a, Extended b) {
    const double ordinary = std::pow(static_cast<double>(a), static_cast<double>(b));
    if (!std::isnormal(a.fraction_) ||
        (std::isnormal(ordinary) && std::abs(a.exponent_) < kOrdinary))
      return ordinary;
    return std::pow(std::copysign(1, a.fraction_), static_cast<double>(b)) * exp(b * log(abs(a)));
  }

 private:
  static constexpr double kOrdinary = 1000;  // exponents that a double holds

  [[nodiscard]] double scaled_by(double shift) const {
    constexpr double kBeyond = 2200;
    return std::ldexp(fraction_,
                      static_cast<int>(std::fmin(std::fmax(exponent_ + shift, -kBeyond), kBeyond)));
  }

  double fraction_;
  double exponent_;
};

}  // namespace lyapscan::reference
