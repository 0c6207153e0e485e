// Functions that are built from the others, and so serve plain and wide numbers alike. The formulas
// are those of the NIST Digital Library of Mathematical Functions (DLMF).
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/polynomials.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

constexpr double kPi = 3.141592653589793;

template <class T>
LYAPSCAN_FN T expm1(const T& x) {
  return select(x == T(0), x, select(abs(x) < T(1), fma(x * x, expm1_tail(x), x), exp(x) - T(1)));
}

// The second term makes up for the rounding of 1 + x.
template <class T>
LYAPSCAN_FN T log1p(const T& x) {
  const T sum = T(1) + x, plain = log(sum);
  return select(x == T(0), x, select(is_finite(plain), plain + (x - (sum - T(1))) / sum, plain));
}

template <class T>
LYAPSCAN_FN T asin(const T& x) {
  return atan2(x, sqrt(fma(-x, x, T(1))));
}

template <class T>
LYAPSCAN_FN T acos(const T& x) {
  return atan2(sqrt(fma(-x, x, T(1))), x);
}

// For |x| below 1.
template <class T>
LYAPSCAN_FN T erf_near_zero(const T& x) {
  return fma(x, erf_tail(x * x), x);
}

// For x of at least 1/2.
template <class T>
LYAPSCAN_FN T erfc_far(const T& unbounded) {
  const T most = by_precision<T>(0x1p24, 0x1p10);  // the rounding of its square is below 1
  const T x = select(unbounded > most, most, unbounded);
  const T square = x * x;
  const T scaled = erfc_tail((x - T(2)) / (x + T(2))) / x;
  return fma(-fma(x, x, -square), scaled, scaled) * exp(-square);
}

template <class T>
LYAPSCAN_FN T erf(const T& x) {
  const T far = T(1) - erfc_far(abs(x));
  return select(abs(x) < T(1), erf_near_zero(x), select(x < T(0), -far, far));
}

template <class T>
LYAPSCAN_FN T erfc(const T& x) {
  const T far = erfc_far(abs(x));
  return select(abs(x) < T(0.5), T(1) - erf_near_zero(x), select(x < T(0), T(2) - far, far));
}

// From here on Stirling's series is as good as the arithmetic.
constexpr int kStirling = 12;

// log Gamma(x) less its leading terms (DLMF 5.11.1).
template <class T>
LYAPSCAN_FN T stirling_tail(const T& x) {
  const T r = T(1) / x;
  return r * horner(r * r, 1, 1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188, -691. / 360360,
                    1. / 156);
}

// For x above 0. Below kStirling, Gamma(x + 1) = x Gamma(x) leads to it from [2, 3), so it is exact
// at whole numbers.
template <class T>
LYAPSCAN_FN T gamma_of_positive(const T& x) {
  const T whole = floor(x), z = x - whole;
  T product = fma(z, gamma_tail(z), T(1));
  LYAPSCAN_ROLLED for (int k = 2; k < kStirling - 1; ++k) {
    product = select(whole > T(k), product * (z + T(k)), product);
  }
  const T divisor = select(whole == T(0), fma(x, x, x), select(whole == T(1), x, T(1)));
  // The power alone would overflow before the result does.
  const T half = pow(x, fma(x, T(0.5), T(-0.25)));
  const T far = T(2.5066282746310007) * exp(stirling_tail(x)) * (half * exp(-x)) * half;
  return select(x < T(kStirling), product / divisor,
                select(is_finite(half) || !(x >= T(kStirling)), far, half));
}

// Exactly 0 at whole numbers.
template <class T>
LYAPSCAN_FN T sin_pi(const T& x) {
  const T whole = floor(x + T(0.5));
  const T sine = circle(T(kPi) * (x - whole)).sin;
  return select(floor(whole * T(0.5)) == whole * T(0.5), sine, -sine);
}

// By reflection below 0 (DLMF 5.5.3). It has no value at a negative whole number.
template <class T>
LYAPSCAN_FN T gamma(const T& x) {
  const T size = abs(x), direct = gamma_of_positive(size);
  if (!any(x < T(0))) return direct;
  const T sine = sin_pi(x);
  const T reflected =
      select(sine == T(0), T(not_a_number<double>()), T(kPi) / (sine * size) / direct);
  return select(x < T(0), reflected, direct);
}

// log |Gamma(x)|.
template <class T>
LYAPSCAN_FN T lgamma(const T& x) {
  const T size = abs(x);
  const T far = fma(size - T(0.5), log(size) - T(1), T(0.4189385332046727) + stirling_tail(size));
  const T direct = select(size < T(kStirling), log(gamma_of_positive(size)), far);
  if (!any(x < T(0))) return direct;
  return select(x < T(0), log(T(kPi) / abs(sin_pi(x))) - log(size) - direct, direct);
}

// The slope of lgamma, for x above 0 (DLMF 5.5.2 and 5.11.2).
template <class T>
LYAPSCAN_FN T digamma(const T& x) {
  T sum = T(0);
  LYAPSCAN_ROLLED for (int k = kStirling - 1; k >= 0; --k) sum = sum + T(1) / (x + T(k));
  const T far = x + T(kStirling), r = T(1) / far;
  const T series =
      horner(r * r, 1, 1. / 12, -1. / 120, 1. / 252, -1. / 240, 1. / 132, -691. / 32760);
  return log(far) - fma(r, fma(r, series, T(0.5)), sum);
}

// Hurwitz's sum of (x + k)^-s, of which the further slopes are multiples (DLMF 25.11.43).
template <class T>
LYAPSCAN_FN T zeta(const T& s, const T& x) {
  const T far = x + T(kStirling), r = T(1) / far;
  const T first = s * r, second = first * (s + T(1)) * (s + T(2)) * r * r;
  const T third = second * (s + T(3)) * (s + T(4)) * r * r;
  T sum = pow(far, -s) *
          (far / (s - T(1)) + T(0.5) + first / T(12) - second / T(720) + third / T(30240));
  LYAPSCAN_ROLLED for (int k = kStirling - 1; k >= 0; --k) sum = sum + pow(x + T(k), -s);
  return sum;
}

}  // namespace lyapscan::kernel
