// A number whose exponent is itself a floating-point number, so that a population can dip to
// e^-40000 and recover. Its arithmetic rounds exactly as the lane type's does.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/polynomials.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

template <class L>
struct Wide {
  // Zero has the lowest exponent of all, so that it never decides an alignment.
  static constexpr double kZeroExponent = kIsDouble<L> ? -0x1p1000 : -0x1p120;
  static constexpr double kExponentLimit = kIsDouble<L> ? 0x1p900 : 0x1p100;

  // A scalar is passed to a call in registers.
  using Operand = Conditional<Traits<L>::kLanes == 1, Wide, const Wide&>;

  L mantissa;  // of magnitude in [1, 2), or zero, infinite or NaN
  L exponent;

  Wide() = default;
  LYAPSCAN_INLINE Wide(const L& m, const L& e) : mantissa(m), exponent(e) {}
  LYAPSCAN_INLINE explicit Wide(double value)
      : mantissa(value == 0 || !is_finite(value) ? value
                                                 : times_sign(split(value).mantissa, value)),
        exponent(value == 0         ? kZeroExponent
                 : is_finite(value) ? split(value).exponent
                                    : 0) {}

  // m 2^e, for an m that is not near the ends of the lane type's range.
  static LYAPSCAN_INLINE Wide scaled(const L& m, const L& e) {
    return {m * max(unit_scale(m), L(kSmallestNormal<L>)),
            select(m == L(0), L(kZeroExponent), max(e + binary_exponent(m), L(-kExponentLimit)))};
  }

  // m 2^(e - top). Far below `top` only the sign still matters to rounding.
  static LYAPSCAN_INLINE L aligned(const L& m, const L& e, const L& top) {
    return m * power_of_two(max(e - top, L(-2 * kMantissaBits<L> - 8)));
  }

  friend LYAPSCAN_BULKY Wide operator+(Operand a, Operand b) {
    const L top = max(a.exponent, b.exponent);
    return scaled(aligned(a.mantissa, a.exponent, top) + aligned(b.mantissa, b.exponent, top), top);
  }
  friend LYAPSCAN_INLINE Wide operator-(const Wide& a) { return {-a.mantissa, a.exponent}; }
  friend LYAPSCAN_INLINE Wide operator-(const Wide& a, const Wide& b) { return a + -b; }
  friend LYAPSCAN_BULKY Wide operator*(Operand a, Operand b) {
    return scaled(a.mantissa * b.mantissa, a.exponent + b.exponent);
  }
  friend LYAPSCAN_BULKY Wide operator/(Operand a, Operand b) {
    return scaled(a.mantissa / b.mantissa, a.exponent - b.exponent);
  }
  friend LYAPSCAN_BULKY Wide fma(Operand a, Operand b, Operand c) {
    const L product = a.exponent + b.exponent;
    const L top = max(product, c.exponent);
    return scaled(
        fma(aligned(a.mantissa, product, top), b.mantissa, aligned(c.mantissa, c.exponent, top)),
        top);
  }
  friend LYAPSCAN_INLINE Wide abs(const Wide& a) { return {abs(a.mantissa), a.exponent}; }

#define LYAPSCAN_COMPARISON(op)                                                          \
  friend LYAPSCAN_BULKY auto operator op(Operand a, Operand b) {                         \
    const L top = max(a.exponent, b.exponent);                                           \
    return aligned(a.mantissa, a.exponent, top) op aligned(b.mantissa, b.exponent, top); \
  }
  LYAPSCAN_COMPARISON(<)
  LYAPSCAN_COMPARISON(<=)
  LYAPSCAN_COMPARISON(>)
  LYAPSCAN_COMPARISON(>=)
  LYAPSCAN_COMPARISON(==)
  LYAPSCAN_COMPARISON(!=)
#undef LYAPSCAN_COMPARISON

  friend LYAPSCAN_INLINE Wide select(const decltype(L() < L())& mask, const Wide& yes,
                                     const Wide& no) {
    return {select(mask, yes.mantissa, no.mantissa), select(mask, yes.exponent, no.exponent)};
  }
};

template <class L>
struct Traits<Wide<L>> : Traits<L> {
  static constexpr bool kWide = true;
};

// The nearest value of the lane type, and back. Both pass a lane type through.
template <class L>
LYAPSCAN_INLINE L narrow(const L& x) {
  return x;
}
template <class L>
LYAPSCAN_FN L narrow(const Wide<L>& x) {
  return times_power_of_two(x.mantissa, x.exponent);
}
template <class T>
LYAPSCAN_FN T widen(const LaneOf<T>& x) {
  using L = LaneOf<T>;
  if constexpr (Traits<T>::kWide) {
    const auto small = abs(x) < L(1);
    return T::scaled(x * select(small, L(0x1p60), L(0.25)), select(small, L(-60), L(2)));
  } else {
    return x;
  }
}

// `x` as a wide number, if it is not one.
template <class T>
LYAPSCAN_FN Wide<LaneOf<T>> to_wide(const T& x) {
  if constexpr (Traits<T>::kWide) {
    return x;
  } else {
    return widen<Wide<T>>(x);
  }
}

template <class L>
LYAPSCAN_INLINE auto is_finite(const Wide<L>& x) {
  return is_finite(x.mantissa);
}

template <class L>
LYAPSCAN_INLINE Wide<L> from_split(const Split<L>& x) {
  return Wide<L>::scaled(x.mantissa, min(x.exponent, L(Wide<L>::kExponentLimit)));
}

// Below 2^-60, sin x, tan x, atan x, sinh x and tanh x all round to x.
template <class L>
LYAPSCAN_FN Wide<L> unless_tiny(const Wide<L>& x, const L& value) {
  return select(x.exponent < L(-60), x, widen<Wide<L>>(value));
}

template <class L>
LYAPSCAN_FN Wide<L> sqrt(const Wide<L>& x) {
  const L half = floor(x.exponent * L(0.5));
  return Wide<L>::scaled(sqrt(x.mantissa * (fma(half, L(-2), x.exponent) + L(1))), half);
}

template <class L>
LYAPSCAN_FN Wide<L> floor(const Wide<L>& x) {
  const L whole = floor(times_power_of_two(x.mantissa, max(x.exponent, L(-2))));
  return select(x.exponent > L(60), x, widen<Wide<L>>(whole));
}

// `power` where x is finite, else what an exponential gives there.
template <class L>
LYAPSCAN_FN Wide<L> with_exp_limits(const Wide<L>& x, const Split<L>& power) {
  const L limit = select(x.mantissa > L(0), x.mantissa, L(0));
  return from_split(
      Split<L>{select(abs(x.mantissa) == infinity<L>(), limit, power.mantissa), power.exponent});
}

template <class L>
LYAPSCAN_FN Wide<L> exp(const Wide<L>& x) {
  return with_exp_limits(x, exp_split(narrow(x), L(0)));
}

template <class L>
LYAPSCAN_FN Wide<L> exp2(const Wide<L>& x) {
  return with_exp_limits(x, exp2_split(narrow(x)));
}

template <class L>
LYAPSCAN_FN Wide<L> log(const Wide<L>& x) {
  const Pair<L> logarithm = log_pair<false>(Split<L>{x.mantissa, x.exponent});
  return widen<Wide<L>>(with_log_limits(x.mantissa, logarithm.high));
}

template <class L>
LYAPSCAN_FN Wide<L> log10(const Wide<L>& x) {
  const Pair<L> logarithm = log_pair<false>(Split<L>{x.mantissa, x.exponent});
  return widen<Wide<L>>(with_log_limits(x.mantissa, to_base_ten(logarithm)));
}

template <class L>
LYAPSCAN_FN Wide<L> pow(const Wide<L>& x, const Wide<L>& y) {
  return from_split(pow_split(x.mantissa, Split<L>{abs(x.mantissa), x.exponent}, narrow(y)));
}

template <class L>
LYAPSCAN_FN Wide<L> cosh(const Wide<L>& x) {
  return from_split(hyperbolic(narrow(x), 1));
}

template <class L>
LYAPSCAN_FN Wide<L> sinh(const Wide<L>& x) {
  const L value = narrow(x);
  const Wide<L> large = from_split(hyperbolic(value, -1));
  return select(x.exponent < L(0), unless_tiny(x, sinh(value)),
                select(value < L(0), -large, large));
}

template <class L>
LYAPSCAN_FN Wide<L> tanh(const Wide<L>& x) {
  return unless_tiny(x, tanh(narrow(x)));
}

template <class L>
LYAPSCAN_FN Circle<Wide<L>> circle(const Wide<L>& x) {
  const Circle<L> point = circle(narrow(x));
  return {unless_tiny(x, point.sin), widen<Wide<L>>(point.cos)};
}

template <class L>
LYAPSCAN_FN Wide<L> tan(const Wide<L>& x) {
  return unless_tiny(x, tan(narrow(x)));
}

template <class L>
LYAPSCAN_FN Wide<L> atan2(const Wide<L>& y, const Wide<L>& x) {
  const L top = max(x.exponent, y.exponent);
  const L angle = atan2(Wide<L>::aligned(y.mantissa, y.exponent, top),
                        Wide<L>::aligned(x.mantissa, x.exponent, top));
  const auto flat = x.mantissa > L(0) && y.exponent < x.exponent - L(kMantissaBits<L> + 8);
  return select(flat, y / x, widen<Wide<L>>(angle));
}

template <class L>
LYAPSCAN_FN Wide<L> atan(const Wide<L>& x) {
  return unless_tiny(x, atan(narrow(x)));
}

// Verdicts are reached in wide doubles, whatever type the orbit was followed in.
using Big = Wide<double>;

template <class T>
LYAPSCAN_FN Big to_big(const T& x) {
  if constexpr (Traits<T>::kWide) {
    return x.mantissa == 0 ? Big(0) : Big(x.mantissa, x.exponent);
  } else {
    return widen<Big>(x);
  }
}

template <class T>
LYAPSCAN_FN double to_double(const T& x) {
  if constexpr (Traits<T>::kWide) {
    return narrow(to_big(x));
  } else {
    return x;
  }
}

// log |x|, with an absolute error of about 1e-16 where it is small. It has no branch to mispredict,
// since the life cycle takes a hundred of them a cell.
LYAPSCAN_COLD double log_size(Big x) {
  const double size = abs(x.mantissa);
  const double halvings = binary_exponent(size * 1.4142135);
  const double m = size * power_of_two(-halvings);
  const double s = (m - 1) / (m + 1);
  const double z = s * s;
  const double series = fma(s * z, fma(z, log_tail(z), 2.0 / 3), s + s);
  return with_log_limits(size, fma(x.exponent + halvings, kLn2, series));
}

// log |x| within about 1e-4, at a fifth of that cost. It is continuous, and increases with |x|, so
// it shows any trend. Between two powers of two it is a polynomial that is exact at both.
template <class T>
LYAPSCAN_FN double rough_log_size(const T& x) {
  double size = 0, exponent = 0;
  if constexpr (Traits<T>::kWide) {
    size = abs(x.mantissa), exponent = x.exponent;
  } else {
    size = abs(x);
  }
  if (!(size >= kSmallestNormal<double> && size < 0x1p1023)) return log_size(to_big(x));
  const double u = size * unit_scale(size) - 1;
  const double bend = fma(fma(u, 0.055665, -0.164063), u, 0.303649);
  return fma(exponent + binary_exponent(size) + u, kLn2, u * (1 - u) * bend);
}

}  // namespace lyapscan::kernel
