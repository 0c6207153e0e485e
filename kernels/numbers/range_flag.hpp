// The fast pass does not handle extreme values; it notices them, at the cost of a few bitwise
// operations, and the cell is then redone with wide numbers.
#pragma once

#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

// Magnitudes from 2^(1 - this) to 2^this are safe: the product of two stays normal. An orbit that
// passes the upper end has diverged.
template <class T>
constexpr int kSafeExponent = (kBias<T> + 1) / 2;

template <class T>
struct RangeFlag {
  using Lane = LaneOf<T>;
  using Bits = BitsOf<T>;

  // Any bit above the lowest few, which `exp` uses as scratch, means trouble.
  Bits bits = Bits(0);

  LYAPSCAN_INLINE auto raised() const { return bits >= Bits(U64(2) * kSafeExponent<T>); }

  template <class Mask>
  LYAPSCAN_INLINE void raise_if(const Mask& condition) {
    bits = bits | to_bits(select(condition, Lane(1), Lane(0)));
  }

  LYAPSCAN_INLINE void expect_not_negative(const T& x) {
    if constexpr (Traits<T>::kWide) {
      raise_if(x.mantissa < Lane(0));
    } else {
      bits = bits | (to_bits(x) & Bits(kSignBit<T>));
    }
  }

  // Zero is unsafe in the fast pass, which cannot tell it from underflow.
  LYAPSCAN_INLINE void expect_safe(const T& x) {
    if constexpr (Traits<T>::kWide) {
      raise_if(!(is_finite(x) && x.exponent <= Lane(kSafeExponent<T>)));
    } else {
      // The safe exponent fields begin with 01 or 10, which the subtraction makes 00 or 01.
      bits = bits | ((to_bits(x) - Bits(kSignBit<T> >> 2)) & Bits(kSignBit<T> >> 1));
    }
  }
};

// Several independent numbers whose multiply-adds take turns, like the vectors of a Pack.
template <class T, int K>
struct Abreast : Array<T, K> {
  Abreast() = default;
  LYAPSCAN_INLINE explicit Abreast(double value) {
    LYAPSCAN_UNROLL for (int k = 0; k < K; ++k)(*this)[k] = T(value);
  }
  friend LYAPSCAN_INLINE Abreast fma(const Abreast& a, const Abreast& b, const Abreast& c) {
    Abreast result;
    LYAPSCAN_UNROLL for (int k = 0; k < K; ++k) result[k] = fma(a[k], b[k], c[k]);
    return result;
  }
};
template <class T, int K>
struct Traits<Abreast<T, K>> : Traits<T> {};

// exp for the hot loop, of K arguments at once; exp2 for those whose bit is set in `kBaseTwo`. It
// has the same bits as they within the safe range, and raises the flag beyond.
template <U32 kBaseTwo, class T, int K>
LYAPSCAN_FN Array<T, K> exp_each(Array<T, K> x, RangeFlag<T>& flag) {
  const auto base_two = [](int k) { return (kBaseTwo >> k & 1) != 0; };
  if constexpr (Traits<T>::kWide) {
    LYAPSCAN_UNROLL for (int k = 0; k < K; ++k) x[k] = base_two(k) ? exp2(x[k]) : exp(x[k]);
  } else {
    // The low bits of a sum with this are k + kSafeExponent, and in the safe range the others are
    // those of kRounder. The polynomial is scaled to make up for that.
    const T shift = T(kRounder<T> + kSafeExponent<T>);
    Array<T, K> rounded;
    Abreast<T, K> power;
    LYAPSCAN_UNROLL for (int k = 0; k < K; ++k) {
      rounded[k] = base_two(k) ? x[k] + shift : fma(x[k], T(kLog2E), shift);
      power[k] = base_two(k) ? fraction_beside(x[k], rounded[k], shift)
                             : exp_remainder(x[k], rounded[k] - shift);
    }
    power = exp2_near_zero(power, kIsDouble<T> ? 0x1p-512 : 0x1p-64);
    LYAPSCAN_UNROLL for (int k = 0; k < K; ++k) {
      flag.bits = flag.bits | (to_bits(rounded[k]) ^ to_bits(T(kRounder<T>)));
      x[k] = from_bits(to_bits(power[k]) + (to_bits(rounded[k]) << kMantissaBits<T>));
    }
  }
  return x;
}

// 1 where a comparison holds, else 0.
template <class T, class Mask>
LYAPSCAN_INLINE T truth(const Mask& condition) {
  return select(condition, T(1), T(0));
}

}  // namespace lyapscan::kernel
