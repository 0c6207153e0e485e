// Exact operations on signs and binary exponents.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// Adding this rounds to a whole number and leaves it in the low bits.
template <class T>
constexpr double kRounder = kIsDouble<T> ? 0x1.8p52 : 0x1.8p23;
template <class T>
constexpr double kSmallestNormal = kIsDouble<T> ? 0x1p-1022 : 0x1p-126;

template <class L>
LYAPSCAN_INLINE L infinity() {
  return from_bits(BitsOf<L>(kExponentMask<L>));
}

// The one NaN that results hold.
template <class L>
LYAPSCAN_INLINE L not_a_number() {
  return from_bits(BitsOf<L>(kExponentMask<L> | U64(1) << (kMantissaBits<L> - 1)));
}

template <class L>
LYAPSCAN_INLINE auto is_finite(const L& x) {
  return abs(x) < infinity<L>();
}
LYAPSCAN_INLINE bool is_nan(double x) { return x != x; }

// `x`, negated where the sign bit of `source` is set.
template <class L>
LYAPSCAN_INLINE L times_sign(const L& x, const L& source) {
  return from_bits(to_bits(x) ^ (to_bits(source) & BitsOf<L>(kSignBit<L>)));
}

// The nearest whole number, for an x far below kRounder.
template <class L>
LYAPSCAN_INLINE L nearest(const L& x) {
  return (x + L(kRounder<L>)) - L(kRounder<L>);
}

// x less the nearest whole number, where sum = x + shift has done the rounding. Vectors have a
// quicker way.
template <class L>
LYAPSCAN_INLINE L fraction_beside(const L& x, const L& sum, const L& shift) {
  return x - (sum - shift);
}

// For whole numbers.
template <class L>
LYAPSCAN_INLINE auto divides(const L& divisor, const L& number) {
  return floor(number / divisor) * divisor == number;
}

// 2^k for a whole k in the normal range.
template <class L>
LYAPSCAN_INLINE L power_of_two(const L& k) {
  return from_bits(to_bits(k + L(kRounder<L> + kBias<L>)) << kMantissaBits<L>);
}

// x 2^k for x near 1 and any whole k, through overflow and underflow.
template <class L>
LYAPSCAN_FN L times_power_of_two(const L& x, const L& k) {
  const L bounded = min(max(k, L(4 - 2 * kBias<L>)), L(2 * kBias<L> - 4));
  const L half = fma(bounded, L(0.5), L(kRounder<L>)) - L(kRounder<L>);
  return x * power_of_two(half) * power_of_two(bounded - half);
}

// floor(log2 |x|) for a normal x.
template <class L>
LYAPSCAN_INLINE L binary_exponent(const L& x) {
  const auto field = (to_bits(x) & BitsOf<L>(kExponentMask<L>)) >> kMantissaBits<L>;
  return from_bits(field | to_bits(L(kRounder<L>))) - L(kRounder<L> + kBias<L>);
}

// 2^-binary_exponent(x): the factor that brings |x| into [1, 2).
template <class L>
LYAPSCAN_INLINE L unit_scale(const L& x) {
  using Bits = BitsOf<L>;
  return from_bits(Bits(U64(2 * kBias<L>) << kMantissaBits<L>) -
                   (to_bits(x) & Bits(kExponentMask<L>)));
}

// A value and the part of it that rounding dropped.
template <class L>
struct Pair {
  L high, low;
};

template <class L>
LYAPSCAN_INLINE Pair<L> exact_product(const L& a, const L& b) {
  const L high = a * b;
  return {high, fma(a, b, -high)};
}

// Requires |a| >= |b| or a = 0.
template <class L>
LYAPSCAN_INLINE Pair<L> ordered_sum(const L& a, const L& b) {
  const L high = a + b;
  return {high, b - (high - a)};
}

template <class L>
LYAPSCAN_INLINE Pair<L> exact_sum(const L& a, const L& b) {
  const L high = a + b;
  const L from_b = high - a;
  return {high, (a - (high - from_b)) + (b - from_b)};
}

template <class L>
LYAPSCAN_INLINE Pair<L> pair_product(const Pair<L>& a, const Pair<L>& b) {
  const Pair<L> product = exact_product(a.high, b.high);
  return {product.high, fma(a.high, b.low, fma(a.low, b.high, product.low))};
}

}  // namespace lyapscan::kernel
