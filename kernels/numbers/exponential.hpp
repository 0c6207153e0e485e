// exp, exp2, log, pow and the hyperbolic functions. docs/methods.md lists each one's error.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/polynomials.hpp"

namespace lyapscan::kernel {

constexpr double kLog2E = 0x1.71547652b82fep+0;
constexpr double kLn2 = 0x1.62e42fefa39efp-1;

template <class L>
LYAPSCAN_INLINE Pair<L> ln2() {
  return {L(kLn2), by_precision<L>(0x1.abc9e3b39803fp-56, -0x1.05c61p-29)};
}

// A number as mantissa * 2^exponent, with the exponent held in the same floating-point type.
template <class L>
struct Split {
  L mantissa, exponent;
};

// What rounding drops from log2 e.
template <class L>
LYAPSCAN_INLINE L log2e_low() {
  return by_precision<L>(0x1.777d0ffda0d24p-56, 0x1.4ae0cp-26);
}

// x log2 e - k.
template <class L>
LYAPSCAN_INLINE L exp_remainder(const L& x, const L& k) {
  return fma(x, log2e_low<L>(), fma(x, L(kLog2E), -k));
}

// Times `scale`, a power of two.
template <class L>
LYAPSCAN_INLINE L exp2_near_zero(const L& r, double scale = 1) {
  return fma(exp2_tail(r, scale), r, L(scale));
}

// e^(x + correction) for any x but NaN. Past the reach of the rounding trick the exponent is all
// that can be known.
template <class L>
LYAPSCAN_FN Split<L> exp_split(const L& x, const L& correction) {
  const L shift = L(kRounder<L> + kBias<L>);
  const L k = fma(x, L(kLog2E), shift) - shift;
  const L r = fma(correction, L(kLog2E), exp_remainder(x, k));
  return {exp2_near_zero(select(abs(x) > L(kRounder<L> / 8), L(0), r)), k};
}

// 2^x likewise.
template <class L>
LYAPSCAN_FN Split<L> exp2_split(const L& x) {
  const L k = nearest(x);
  return {exp2_near_zero(select(abs(x) > L(kRounder<L> / 8), L(0), x - k)), k};
}

template <class L>
LYAPSCAN_FN L exp(const L& x) {
  const Split<L> power = exp_split(x, L(0));
  return times_power_of_two(power.mantissa, power.exponent);
}

template <class L>
LYAPSCAN_FN L exp2(const L& x) {
  const Split<L> power = exp2_split(x);
  return times_power_of_two(power.mantissa, power.exponent);
}

// |x| for a finite x other than 0, subnormals included, with the mantissa in [1, 2).
template <class L>
LYAPSCAN_FN Split<L> split(const L& x) {
  const auto small = abs(x) < L(1);
  const L normal = abs(x) * select(small, L(0x1p60), L(0.25));
  return {normal * unit_scale(normal), binary_exponent(normal) + select(small, L(-60), L(2))};
}

// The logarithm of a split number. `kPrecise` adds the ten bits that pow needs.
template <bool kPrecise, class L>
LYAPSCAN_FN Pair<L> log_pair(const Split<L>& x) {
  const auto above_root = x.mantissa > L(1.4142135);
  const L m = select(above_root, x.mantissa * L(0.5), x.mantissa);
  const L k = select(above_root, x.exponent + L(1), x.exponent);

  // log m = 2 atanh s with s = f/(2 + f).
  const L f = m - L(1);
  const L inverse = L(1) / (m + L(1));
  const L s = f * inverse;
  const L s_low = fma(-s, f, fma(s, L(-2), f)) * inverse;
  const L z = s * s;
  Pair<L> series;
  if constexpr (kPrecise) {
    Pair<L> factor = ordered_sum(L(2.0 / 3), z * log_tail(z));
    factor.low = factor.low + by_precision<L>(0x1.5555555555555p-55, -0x1.555556p-26);
    const Pair<L> square = {z, fma(s + s, s_low, fma(s, s, -z))};
    const Pair<L> tail = pair_product(pair_product(square, Pair<L>{s, s_low}), factor);
    series = ordered_sum(s + s, tail.high);
    series.low = series.low + fma(s_low, L(2), tail.low);
  } else {
    series = {s + s, fma(s * z, fma(z, log_tail(z), L(2.0 / 3)), s_low + s_low)};
  }
  const Pair<L> whole = exact_product(k, ln2<L>().high);
  const Pair<L> sum = ordered_sum(whole.high, series.high);
  return ordered_sum(sum.high, sum.low + (series.low + fma(k, ln2<L>().low, whole.low)));
}

// `regular` where x is positive and finite, else what a logarithm gives there.
template <class L>
LYAPSCAN_FN L with_log_limits(const L& x, const L& regular) {
  const L limit = select(x == L(0), -infinity<L>(), select(x > L(0), x, not_a_number<L>()));
  return select(x > L(0) && x < infinity<L>(), regular, limit);
}

template <class L>
LYAPSCAN_INLINE L to_base_ten(const Pair<L>& logarithm) {
  const Pair<L> factor = {L(0x1.bcb7b1526e50ep-2),
                          by_precision<L>(0x1.95355baaafad3p-57, -0x1.5b235ep-27)};
  const Pair<L> product = pair_product(logarithm, factor);
  return product.high + product.low;
}

template <class L>
LYAPSCAN_FN L log(const L& x) {
  return with_log_limits(x, log_pair<false>(split(x)).high);
}

template <class L>
LYAPSCAN_FN L log10(const L& x) {
  return with_log_limits(x, to_base_ten(log_pair<false>(split(x))));
}

// x^y with C's special cases. `x` gives the sign and whether the base is 0, infinite or NaN;
// `size` is its magnitude.
template <class L>
LYAPSCAN_FN Split<L> pow_split(const L& x, const Split<L>& size, const L& y) {
  Pair<L> logarithm = log_pair<true>(size);
  logarithm.high = with_log_limits(abs(x), logarithm.high);
  const Pair<L> product = pair_product(logarithm, Pair<L>{y, L(0)});
  Split<L> power = exp_split(product.high, product.low);

  const auto whole = floor(y) == y;
  const auto odd = whole && floor(y * L(0.5)) != y * L(0.5);
  const auto one = y == L(0) || (logarithm.high == L(0) && (x > L(0) || whole));
  L mantissa = select(one, L(1), power.mantissa);
  mantissa = select(abs(power.exponent) == infinity<L>(),
                    select(power.exponent > L(0), infinity<L>(), L(0)), mantissa);
  mantissa = select(odd, times_sign(mantissa, x), mantissa);
  mantissa = select(x < L(0) && is_finite(x) && !whole, not_a_number<L>(), mantissa);
  return {mantissa, select(is_finite(power.exponent), power.exponent, L(0))};
}

template <class L>
LYAPSCAN_FN L pow(const L& x, const L& y) {
  const Split<L> power = pow_split(x, split(x), y);
  return times_power_of_two(power.mantissa, power.exponent);
}

// (e^|x| + sign e^-|x|)/2.
template <class L>
LYAPSCAN_FN Split<L> hyperbolic(const L& x, double sign) {
  const Split<L> power = exp_split(abs(x), L(0));
  const L decay = power_of_two(max(power.exponent * L(-2), L(-100)));
  return {power.mantissa + L(sign) * decay / power.mantissa, power.exponent - L(1)};
}

template <class L>
LYAPSCAN_FN L cosh(const L& x) {
  const Split<L> value = hyperbolic(x, 1);
  return times_power_of_two(value.mantissa, value.exponent);
}

template <class L>
LYAPSCAN_FN L sinh(const L& x) {
  const L size = abs(x);
  const L z = x * x;
  const Split<L> large = hyperbolic(x, -1);
  return times_sign(select(size < L(1), fma(size * z, sinh_tail(z), size),
                           times_power_of_two(large.mantissa, large.exponent)),
                    x);
}

template <class L>
LYAPSCAN_FN L tanh(const L& x) {
  const L size = abs(x);
  const L z = x * x;
  const L large = L(1) - L(2) / (exp(size + size) + L(1));
  return times_sign(select(size < L(0.8), fma(size * z, tanh_tail(z), size), large), x);
}

}  // namespace lyapscan::kernel
