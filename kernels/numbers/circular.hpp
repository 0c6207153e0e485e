// The trigonometric functions and mod. docs/methods.md lists each one's error.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/polynomials.hpp"

namespace lyapscan::kernel {

template <class L>
LYAPSCAN_INLINE Pair<L> half_pi() {
  return {L(0x1.921fb54442d18p+0), by_precision<L>(0x1.1a62633145c07p-54, -0x1.777a5cp-25)};
}

// An angle as a whole number of quarter turns and what is left, at most about pi/4.
template <class L>
struct Reduced {
  L quarters;
  Pair<L> rest;
};

// 64 bits of 2/pi, after one word of zeros. Comparisons instead of a table keep it out of a GPU's
// memory.
template <class... Words>
LYAPSCAN_INLINE U64 nth_word(int n, Words... words) {
  U64 found = 0;
  int i = 0;
  ((found = i++ == n ? U64(words) : found), ...);
  return found;
}
LYAPSCAN_FN U64 two_over_pi_word(int n) {
  return nth_word(n, 0, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041,
                  0xfe5163abdebbc561, 0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e,
                  0xe88235f52ebb4484, 0xe99c7026b45f7e41, 0x3991d639835339f4, 0x9c845f8bbdf9283b,
                  0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7, 0x4f463f669e5fea2d,
                  0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab);
}

// Payne and Hanek's reduction, for a finite |x| above 2^16: only the bits of 2/pi that reach the
// last two binary places of x 2/pi, and those after them, matter.
LYAPSCAN_RARE Reduced<double> reduce_large(double x) {
  constexpr int kDigits = 7;  // of 32 bits: 53 for x, 62 that can cancel, 106 for the result
  const int lowest_place = int(binary_exponent(x)) - 52;
  const double whole = from_bits((to_bits(x) << 12 >> 12) | to_bits(0x1p52));
  Pair<double> sum = {0, 0};
  double quarters = 0;
  double weight = 4;
  LYAPSCAN_ROLLED for (int digit = 0; digit < kDigits; ++digit) {
    const int first = 64 + lowest_place - 2 + 32 * digit;
    const int shift = first % 64;
    const U64 window = two_over_pi_word(first / 64) << shift |
                       two_over_pi_word(first / 64 + 1) >> 1 >> (63 - shift);
    weight *= 0x1p-32;
    const Pair<double> term = exact_product(whole, double(U32(window >> 32)) * weight);
    for (int half = 0; half < 2; ++half) {
      const double part = half == 0 ? term.high : term.low;
      const double turns = abs(part) < 0x1p52 ? floor(part + 0.5) : part;
      const Pair<double> added = exact_sum(sum.high, part - turns);
      const double carry = floor(added.high + 0.5);
      sum = exact_sum(added.high - carry, added.low + sum.low);
      quarters += (turns - 4 * floor(turns / 4)) + carry;
    }
  }
  const Pair<double> rest = pair_product(sum, half_pi<double>());
  return {times_sign(quarters, x), {times_sign(rest.high, x), times_sign(rest.low, x)}};
}

// Up to here three parts of pi/2 give the remainder to full precision.
template <class L>
constexpr double kLargeAngle = kIsDouble<L> ? 0x1p36 : 0x1p17;

template <class L>
// NOLINTNEXTLINE(performance-unnecessary-value-param): references would keep them in memory
LYAPSCAN_RARE Reduced<L> mend_large_angles(L x, Reduced<L> angle) {
  using Real = RealOf<L>;
  const auto lanes = to_lanes(x);
  auto quarters = to_lanes(angle.quarters);
  auto high = to_lanes(angle.rest.high);
  auto low = to_lanes(angle.rest.low);
  for (int i = 0; i < Traits<L>::kLanes; ++i) {
    if (!(abs(lanes[i]) > Real(kLargeAngle<L>) && is_finite(lanes[i]))) continue;
    const Reduced<double> exact = reduce_large(lanes[i]);
    quarters[i] = Real(exact.quarters);
    high[i] = Real(exact.rest.high);
    low[i] = Real(exact.rest.high - high[i] + exact.rest.low);
  }
  return {from_lanes<L>(quarters), {from_lanes<L>(high), from_lanes<L>(low)}};
}

template <class L>
LYAPSCAN_FN Reduced<L> reduce_angle(const L& x) {
  const L k = fma(x, L(0x1.45f306dc9c883p-1), L(kRounder<L>)) - L(kRounder<L>);
  const Pair<L> second = exact_product(k, half_pi<L>().low);
  const Pair<L> rest = exact_sum(fma(k, -half_pi<L>().high, x), -second.high);
  const L third = by_precision<L>(-0x1.f1976b7ed8fbcp-110, -0x1.ee59dap-50);
  Reduced<L> angle = {k, {rest.high, fma(k, -third, rest.low - second.low)}};
  if (any(abs(x) > L(kLargeAngle<L>))) return mend_large_angles(x, angle);
  return angle;
}

template <class T>
struct Circle {
  T sin, cos;
};

// Sine and cosine of a remainder, each as a leading part and a small addition.
template <class L>
LYAPSCAN_FN Circle<Pair<L>> circle_near_zero(const Pair<L>& r) {
  const L z = r.high * r.high;
  const L leading_cos = fma(z, L(-0.5), L(1));
  const L dropped = fma(r.high * L(-0.5), r.high, L(1) - leading_cos);
  return {{r.high, fma(r.high * z, sin_tail(z), r.low * leading_cos)},
          {leading_cos, fma(z * z, cos_tail(z), fma(-r.high, r.low, dropped))}};
}

// The low bit of a whole number, and the one above it, moved to the sign's place.
template <class L>
LYAPSCAN_INLINE L bit_as_sign(const L& whole, int bit) {
  return from_bits(to_bits(whole + L(kRounder<L>)) << ((kIsDouble<L> ? 63 : 31) - bit));
}

template <class L>
LYAPSCAN_FN Circle<L> circle(const L& x) {
  const Reduced<L> angle = reduce_angle(x);
  const Circle<Pair<L>> near = circle_near_zero(angle.rest);
  const L s = near.sin.high + near.sin.low;
  const L c = near.cos.high + near.cos.low;
  const auto odd = times_sign(L(1), bit_as_sign(angle.quarters, 0)) < L(0);
  return {select(x == L(0), x, times_sign(select(odd, c, s), bit_as_sign(angle.quarters, 1))),
          times_sign(select(odd, s, c), bit_as_sign(angle.quarters + L(1), 1))};
}

template <class L>
LYAPSCAN_FN L tan(const L& x) {
  const Reduced<L> angle = reduce_angle(x);
  const Circle<Pair<L>> near = circle_near_zero(angle.rest);
  const Pair<L> s = ordered_sum(near.sin.high, near.sin.low);
  const Pair<L> c = ordered_sum(near.cos.high, near.cos.low);
  const auto odd = times_sign(L(1), bit_as_sign(angle.quarters, 0)) < L(0);
  const Pair<L> top = {select(odd, -c.high, s.high), select(odd, -c.low, s.low)};
  const Pair<L> bottom = {select(odd, s.high, c.high), select(odd, s.low, c.low)};
  const L q = top.high / bottom.high;
  const L residual = fma(-q, bottom.low, fma(-q, bottom.high, top.high) + top.low);
  return select(x == L(0), x, q + residual / bottom.high);
}

template <class L>
LYAPSCAN_FN L atan2(const L& y, const L& x) {
  const auto steep = abs(y) > abs(x);
  const L top = select(steep, abs(x), abs(y));
  const L bottom = select(steep, abs(y), abs(x));
  const L q = select(bottom == L(0), top, select(top == bottom, L(1), top / bottom));
  const L z = q * q;
  const auto regular = bottom > L(kSmallestNormal<L> * 0x1p60) && is_finite(bottom);
  const L correction = select(regular, fma(-q, bottom, top) / bottom / (L(1) + z), L(0));
  const L tail = fma(q * z, atan_tail(z), correction);

  const auto left = times_sign(L(1), x) < L(0);
  const L quarters = select(steep, L(1), select(left, L(2), L(0)));
  const L sign = select(steep, select(left, L(1), L(-1)), select(left, L(-1), L(1)));
  const Pair<L> sum = ordered_sum(quarters * half_pi<L>().high, sign * q);
  return times_sign(sum.high + fma(sign, tail, fma(quarters, half_pi<L>().low, sum.low)), y);
}

template <class L>
LYAPSCAN_FN L atan(const L& x) {
  return atan2(x, L(1));
}

// a - b floor(a/b), between 0 and b and never b itself. Exact while |a/b| fits the mantissa, but
// for the rounding of a result near b.
template <class T>
LYAPSCAN_FN T mod(const T& a, const T& b) {
  const T q = floor(a / b);
  const T first = fma(-q, b, a);
  const auto overshot = (first < T(0) && b > T(0)) || (first > T(0) && b < T(0));
  const T rest = select(overshot, fma(T(1) - q, b, a), first);
  return select(abs(rest) >= abs(b), T(0), rest);
}

}  // namespace lyapscan::kernel
