// One lane: the IEEE operations everything else is built from. Each is exact or correctly rounded,
// which is why a result has the same bits on every processor.
#pragma once

// Degrees of inlining: INLINE for single operations, FN for the hot loops, RARE for what they
// seldom call, APART for a piece of one that needs all of a CPU's registers,
// BULKY for the generated model and wide arithmetic, and COLD for the life cycle. A GPU
// keeps in local memory whatever a call refers to, so there the hot loops of a small model make no
// calls. All else is called, since inlining it takes minutes and many kilobytes of stack.
#define LYAPSCAN_CALLED inline __attribute__((noinline))
#ifndef __CUDACC__
#define LYAPSCAN_INLINE inline __attribute__((always_inline))
#define LYAPSCAN_FN inline
#define LYAPSCAN_RARE LYAPSCAN_CALLED
#define LYAPSCAN_APART LYAPSCAN_CALLED __attribute__((flatten))
#ifdef LYAPSCAN_LONG_MODEL
#define LYAPSCAN_BULKY LYAPSCAN_CALLED
#else
#define LYAPSCAN_BULKY inline
#endif
#define LYAPSCAN_COLD inline
#else
#define LYAPSCAN_INLINE __forceinline__
#define LYAPSCAN_COLD LYAPSCAN_CALLED
#define LYAPSCAN_APART __forceinline__
#ifdef LYAPSCAN_SMALL_MODEL
#define LYAPSCAN_FN __forceinline__
#define LYAPSCAN_RARE __forceinline__
#define LYAPSCAN_BULKY __forceinline__
#else
#ifdef LYAPSCAN_WIDE
#define LYAPSCAN_FN LYAPSCAN_CALLED
#else
#define LYAPSCAN_FN inline
#endif
#define LYAPSCAN_RARE LYAPSCAN_CALLED
#define LYAPSCAN_BULKY LYAPSCAN_CALLED
#endif
#endif

// UNROLL marks a loop over the variables, which a small model keeps in registers. A loop within the
// n^3 of a matrix operation is INNER or OUTER; with wide numbers of type T those stay loops on a
// GPU, whose compiler would otherwise take minutes.
#define LYAPSCAN_PRAGMA(text) _Pragma(#text)
#ifdef __CUDACC__
#define LYAPSCAN_ROLLED _Pragma("unroll 1")
#ifdef LYAPSCAN_SMALL_MODEL
#define LYAPSCAN_UNROLL _Pragma("unroll")
#define LYAPSCAN_OUTER(T) LYAPSCAN_PRAGMA(unroll(Traits<T>::kWide&& kN > 2 ? 1 : kN))
#define LYAPSCAN_INNER(T) _Pragma("unroll")
#else
#define LYAPSCAN_UNROLL LYAPSCAN_ROLLED
#define LYAPSCAN_OUTER(T) LYAPSCAN_ROLLED
#define LYAPSCAN_INNER(T) LYAPSCAN_PRAGMA(unroll(Traits<T>::kWide ? 1 : 4))
#endif
#else
#if defined(LYAPSCAN_LIFE_CYCLE) && !defined(LYAPSCAN_GENERIC)
#define LYAPSCAN_ROLLED
#else
#define LYAPSCAN_ROLLED _Pragma("GCC unroll 1")
#endif
#ifdef LYAPSCAN_SMALL_MODEL
#define LYAPSCAN_UNROLL _Pragma("GCC unroll 32")
#else
#define LYAPSCAN_UNROLL
#endif
#if defined(LYAPSCAN_SMALL_MODEL) && defined(LYAPSCAN_IMPLICIT) && !defined(LYAPSCAN_WIDE)
#define LYAPSCAN_OUTER(T) _Pragma("GCC unroll 8")
#else
#define LYAPSCAN_OUTER(T)
#endif
#ifdef LYAPSCAN_GENERIC
#define LYAPSCAN_INNER(T)
#else
#define LYAPSCAN_INNER(T) _Pragma("GCC unroll 8")
#endif
#endif

// A trait is whatever follows from the model's sizes. A specialised build knows it while it is
// compiled, and the generic build once it is loaded. `if LYAPSCAN_CONSTEXPR` branches on one. A
// trait must not be a static member of a template, since those get their values in no fixed order.
#ifdef LYAPSCAN_GENERIC
#define LYAPSCAN_TRAIT const
#define LYAPSCAN_CONSTEXPR
#else
#define LYAPSCAN_TRAIT constexpr
#define LYAPSCAN_CONSTEXPR constexpr
#endif

namespace lyapscan::kernel {

using U32 = unsigned int;
using U64 = unsigned long long;

template <bool kCondition, class Yes, class No>
struct Choice {
  using Type = Yes;
};
template <class Yes, class No>
struct Choice<false, Yes, No> {
  using Type = No;
};
// As std::conditional_t; NVRTC has no standard headers.
template <bool kCondition, class Yes, class No>
using Conditional = typename Choice<kCondition, Yes, No>::Type;

template <class T, int N>
struct Array {
  T item[N > 0 ? N : 1];
  LYAPSCAN_INLINE T& operator[](int i) { return item[i]; }
  LYAPSCAN_INLINE const T& operator[](int i) const { return item[i]; }
};

constexpr int kNone = 0, kOne = 1, kTwo = 2;  // as the lengths of lists

#ifndef LYAPSCAN_GENERIC
constexpr bool kIsGeneric = false;
// An array whose length is a trait. The length must be a named constant at namespace scope, or
// another name for one, as in `constexpr Length kN = Model::kDimension`.
using Length = int;
template <class T, Length kLength>
using List = Array<T, kLength>;
#else
constexpr bool kIsGeneric = true;
#endif

// Describes a number type: its scalar, the lane type beneath it and that lane's bit pattern.
template <class T>
struct Traits;

template <class R, class B>
struct ScalarTraits {
  using Real = R;
  using Lane = R;
  using Bits = B;
  using Doubles = double;  // what fills one of its vectors in double precision
  static constexpr int kLanes = 1;
  static constexpr bool kWide = false;
};
template <>
struct Traits<double> : ScalarTraits<double, U64> {};
template <>
struct Traits<float> : ScalarTraits<float, U32> {};

template <class T>
using RealOf = typename Traits<T>::Real;
template <class T>
using LaneOf = typename Traits<T>::Lane;
template <class T>
using BitsOf = typename Traits<T>::Bits;
template <class T>
using MaskOf = decltype(T() < T());

template <class T>
constexpr bool kIsDouble = sizeof(RealOf<T>) == 8;
template <class T>
constexpr int kMantissaBits = kIsDouble<T> ? 52 : 23;
template <class T>
constexpr int kBias = kIsDouble<T> ? 1023 : 127;
template <class T>
constexpr U64 kSignBit = U64(1) << (kIsDouble<T> ? 63 : 31);
template <class T>
constexpr U64 kExponentMask = U64(2 * kBias<T> + 1) << kMantissaBits<T>;

// A constant that differs between double and single precision.
template <class T>
LYAPSCAN_INLINE T by_precision(double in_double, double in_single) {
  return T(kIsDouble<T> ? in_double : in_single);
}

#ifdef __CUDACC__
LYAPSCAN_INLINE U64 to_bits(double x) { return U64(__double_as_longlong(x)); }
LYAPSCAN_INLINE U32 to_bits(float x) { return __float_as_uint(x); }
LYAPSCAN_INLINE double from_bits(U64 b) { return __longlong_as_double(b); }
LYAPSCAN_INLINE float from_bits(U32 b) { return __uint_as_float(b); }
LYAPSCAN_INLINE double fma(double a, double b, double c) { return __fma_rn(a, b, c); }
LYAPSCAN_INLINE float fma(float a, float b, float c) { return __fmaf_rn(a, b, c); }
LYAPSCAN_INLINE double sqrt(double x) { return __dsqrt_rn(x); }
LYAPSCAN_INLINE float sqrt(float x) { return __fsqrt_rn(x); }
LYAPSCAN_INLINE double floor(double x) { return ::floor(x); }
LYAPSCAN_INLINE float floor(float x) { return ::floorf(x); }
LYAPSCAN_INLINE double abs(double x) { return ::fabs(x); }
LYAPSCAN_INLINE float abs(float x) { return ::fabsf(x); }
#else
LYAPSCAN_INLINE U64 to_bits(double x) { return __builtin_bit_cast(U64, x); }
LYAPSCAN_INLINE U32 to_bits(float x) { return __builtin_bit_cast(U32, x); }
LYAPSCAN_INLINE double from_bits(U64 b) { return __builtin_bit_cast(double, b); }
LYAPSCAN_INLINE float from_bits(U32 b) { return __builtin_bit_cast(float, b); }
LYAPSCAN_INLINE double fma(double a, double b, double c) { return __builtin_fma(a, b, c); }
LYAPSCAN_INLINE float fma(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
LYAPSCAN_INLINE double sqrt(double x) { return __builtin_sqrt(x); }
LYAPSCAN_INLINE float sqrt(float x) { return __builtin_sqrtf(x); }
LYAPSCAN_INLINE double floor(double x) { return __builtin_floor(x); }
LYAPSCAN_INLINE float floor(float x) { return __builtin_floorf(x); }
LYAPSCAN_INLINE double abs(double x) { return __builtin_fabs(x); }
LYAPSCAN_INLINE float abs(float x) { return __builtin_fabsf(x); }
#endif

template <class T>
LYAPSCAN_INLINE T select(bool condition, const T& yes, const T& no) {
  return condition ? yes : no;
}
LYAPSCAN_INLINE bool any(bool condition) { return condition; }
LYAPSCAN_INLINE U64 product_of_low_halves(U64 a, U64 b) { return U64(U32(a)) * U32(b); }

// Unlike fmin and fmax, these return `b` when either is NaN, on every processor.
template <class T>
LYAPSCAN_INLINE T min(const T& a, const T& b) {
  return select(a < b, a, b);
}
template <class T>
LYAPSCAN_INLINE T max(const T& a, const T& b) {
  return select(a > b, a, b);
}

// Takes a number apart into its interleaved vectors, if it has any.
template <class T>
struct Parts {
  static constexpr int kCount = 1;
  static LYAPSCAN_INLINE T of(const T& x, int) { return x; }
};
template <class T>
using PartOf = decltype(Parts<T>::of(T(), 0));

template <class T, int N>
LYAPSCAN_INLINE Array<PartOf<T>, N> part_of(const Array<T, N>& all, int part) {
  Array<PartOf<T>, N> parts;
  LYAPSCAN_UNROLL for (int i = 0; i < N; ++i) parts[i] = Parts<T>::of(all[i], part);
  return parts;
}

// Moves between a lane type and one scalar a lane.
template <class L>
LYAPSCAN_INLINE L from_lanes(const Array<RealOf<L>, Traits<L>::kLanes>& lanes) {
  if constexpr (Traits<L>::kLanes == 1) {
    return lanes[0];
  } else {
    return L::of_lanes(&lanes[0]);
  }
}
template <class L>
LYAPSCAN_INLINE Array<RealOf<L>, Traits<L>::kLanes> to_lanes(L packed) {
  if constexpr (Traits<L>::kLanes == 1) {
    return {{packed}};
  } else {
    Array<RealOf<L>, Traits<L>::kLanes> lanes;
    __builtin_memcpy(&lanes, static_cast<const void*>(&packed), sizeof packed);
    return lanes;
  }
}

// Reads no more of a number in memory than that lane.
template <class L>
LYAPSCAN_INLINE RealOf<L> lane_of(const L& packed, int lane) {
  if constexpr (Traits<L>::kLanes == 1) {
    return packed;
  } else {
    RealOf<L> value;
    __builtin_memcpy(&value, reinterpret_cast<const char*>(&packed) + lane * sizeof value,
                     sizeof value);
    return value;
  }
}

template <class L>
LYAPSCAN_INLINE void set_lane(L& packed, int lane, RealOf<L> value) {
  if constexpr (Traits<L>::kLanes == 1) {
    packed = value;
  } else {
    reinterpret_cast<RealOf<L>*>(&packed)[lane] = value;  // a vector may be read as its elements
  }
}

}  // namespace lyapscan::kernel

#ifdef LYAPSCAN_GENERIC
#include <generic/list.hpp>
#endif

namespace lyapscan::kernel {

// GCC takes another name for a length as a template argument only if it comes through a function.
// NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): a length is never a temporary
constexpr Length as_length(Length other_name) { return other_name; }

}  // namespace lyapscan::kernel
