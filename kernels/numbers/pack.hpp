// Several SIMD vectors treated as one number. A step is one long dependency chain, so each
// operation is applied to every vector in turn, which keeps the processor's pipelines full.
#pragma once

#include "kernels/numbers/binary.hpp"

namespace lyapscan::kernel {

// `kBytes` equal to the size of `E` gives plain scalars, the portable fallback.
template <class E, int kBytes, bool kScalar = kBytes == sizeof(E)>
struct Simd {
  typedef E Vector __attribute__((vector_size(kBytes)));  // NOLINT(modernize-use-using): GCC
};
template <class E, int kBytes>
struct Simd<E, kBytes, true> {
  using Vector = E;
};

// GCC and Clang have no portable spelling for these, and <immintrin.h> would double the time
// a model takes to compile.
namespace simd {

template <class R, class V>
LYAPSCAN_INLINE V fused(V a, V b, V c) {
#if __has_builtin(__builtin_elementwise_fma)
  return __builtin_elementwise_fma(a, b, c);
#else
#ifdef __AVX512F__
  constexpr int kCurrentRounding = 4;
  if constexpr (sizeof(V) == 64 && sizeof(R) == 8) {
    return __builtin_ia32_vfmaddpd512_mask(a, b, c, 0xff, kCurrentRounding);
  } else if constexpr (sizeof(V) == 64) {
    return __builtin_ia32_vfmaddps512_mask(a, b, c, 0xffff, kCurrentRounding);
  }
#endif
#ifdef __AVX2__
  if constexpr (sizeof(V) == 32 && sizeof(R) == 8) {
    return __builtin_ia32_vfmaddpd256(a, b, c);
  } else if constexpr (sizeof(V) == 32) {
    return __builtin_ia32_vfmaddps256(a, b, c);
  }
#endif
  if constexpr (sizeof(V) == sizeof(R)) {
    return fma(a, b, c);
  } else {
    for (unsigned i = 0; i < sizeof(V) / sizeof(R); ++i) a[i] = fma(a[i], b[i], c[i]);
    return a;
  }
#endif
}

#if defined(__AVX512F__)
constexpr unsigned kRegisterBytes = 64;
#define LYAPSCAN_ROUND "vrndscale"
#elif defined(__AVX2__)
constexpr unsigned kRegisterBytes = 32;
#define LYAPSCAN_ROUND "vround"
#else
constexpr unsigned kRegisterBytes = 0;
#endif

template <class R, class V>
LYAPSCAN_INLINE V root(V x) {
  if constexpr (sizeof(V) == sizeof(R)) {
    x = sqrt(x);
  } else if constexpr (sizeof(V) != kRegisterBytes) {
    for (unsigned i = 0; i < sizeof(V) / sizeof(R); ++i) x[i] = sqrt(x[i]);
#ifdef LYAPSCAN_ROUND
  } else if constexpr (sizeof(R) == 8) {
    asm("vsqrtpd %1, %0" : "=v"(x) : "v"(x));
  } else {
    asm("vsqrtps %1, %0" : "=v"(x) : "v"(x));
#endif
  }
  return x;
}

// The instruction's codes, with no exception raised.
enum Rounding : int { kNearest = 8, kDownward = 9 };

template <class R, Rounding kMode, class V>
LYAPSCAN_INLINE V round(V x) {
  if constexpr (sizeof(V) == sizeof(R)) {
    x = kMode == kNearest ? nearest(x) : floor(x);
  } else if constexpr (sizeof(V) != kRegisterBytes) {
    for (unsigned i = 0; i < sizeof(V) / sizeof(R); ++i) x[i] = round<R, kMode>(x[i]);
#ifdef LYAPSCAN_ROUND
  } else if constexpr (sizeof(R) == 8) {
    asm(LYAPSCAN_ROUND "pd %2, %1, %0" : "=v"(x) : "v"(x), "n"(kMode));
  } else {
    asm(LYAPSCAN_ROUND "ps %2, %1, %0" : "=v"(x) : "v"(x), "n"(kMode));
#endif
  }
  return x;
}

// x less the nearest whole number.
template <class R, class V>
LYAPSCAN_INLINE V fraction(V x) {
#ifdef __AVX512DQ__
  if constexpr (sizeof(V) == 64 && sizeof(R) == 8) {
    asm("vreducepd %2, %1, %0" : "=v"(x) : "v"(x), "n"(kNearest));
    return x;
  }
#endif
  return x - round<R, kNearest>(x);
}

}  // namespace simd

template <class M, int... I>
struct PackMask {
  M v[sizeof...(I)];

  friend LYAPSCAN_INLINE PackMask operator&&(const PackMask& a, const PackMask& b) {
    return {{M(a.v[I] & b.v[I])...}};
  }
  friend LYAPSCAN_INLINE PackMask operator||(const PackMask& a, const PackMask& b) {
    return {{M(a.v[I] | b.v[I])...}};
  }
  friend LYAPSCAN_INLINE PackMask operator!(const PackMask& a) { return {{M(!a.v[I])...}}; }
  // A bit for each lane that is set. A lane has as many bytes as `R`.
  template <class R>
  [[nodiscard]] LYAPSCAN_INLINE U64 bits() const {
    constexpr int kWidth = sizeof(M) == sizeof(bool) ? 1 : sizeof(M) / sizeof(R);
    return ((bits_of<R, kWidth>(v[I]) << I * kWidth) | ...);
  }
  template <class R, int kWidth>
  static LYAPSCAN_INLINE U64 bits_of(const M& mask) {
    if constexpr (kWidth == 1) {
      return mask ? 1 : 0;
#if defined(__AVX512F__) && !defined(__clang__)
    } else if constexpr (sizeof(M) == 64 && sizeof(R) == 8) {
      const auto words = __builtin_bit_cast(typename Simd<long long, sizeof(M)>::Vector, mask);
      return __builtin_ia32_ptestmq512(words, words, 0xff);
#endif
#ifdef __AVX2__
    } else if constexpr (sizeof(M) == 32 && sizeof(R) == 8) {
      return __builtin_ia32_movmskpd256(
          __builtin_bit_cast(typename Simd<double, sizeof(M)>::Vector, mask));
#endif
    } else {
      U64 set = 0;
      for (int lane = 0; lane < kWidth; ++lane) set |= U64(mask[lane] != 0) << lane;
      return set;
    }
  }
  friend LYAPSCAN_INLINE bool any(const PackMask& a) {
    const M merged = (a.v[I] | ...);
    if constexpr (sizeof(M) == sizeof(bool)) {
      return merged;
#if defined(__AVX512F__) && !defined(__clang__)
    } else if constexpr (sizeof(M) == 64) {
      const auto words = __builtin_bit_cast(typename Simd<long long, sizeof(M)>::Vector, merged);
      return __builtin_ia32_ptestmq512(words, words, 0xff) != 0;
#endif
#ifdef __AVX2__
    } else if constexpr (sizeof(M) == 32) {
      return __builtin_ia32_movmskps256(
                 __builtin_bit_cast(typename Simd<float, sizeof(M)>::Vector, merged)) != 0;
#endif
    } else {
      const auto words = __builtin_bit_cast(typename Simd<U64, sizeof(M)>::Vector, merged);
      U64 set = 0;
      _Pragma("GCC unroll 8") for (unsigned i = 0; i < sizeof(M) / 8; ++i) set |= words[i];
      return set != 0;
    }
  }
};

// `E` is a floating-point type or its bit pattern; `I` numbers the interleaved vectors.
template <class E, int kBytes, int... I>
struct Pack {
  using Vector = typename Simd<E, kBytes>::Vector;
  using Mask = PackMask<decltype(Vector() < Vector()), I...>;
  struct Vectors {};

  Vector v[sizeof...(I)];

  Pack() = default;
  // GCC's own copies go through memory in halves, and a whole load must then wait for both.
  LYAPSCAN_INLINE Pack(const Pack& other) : v{other.v[I]...} {}
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it owns nothing
  LYAPSCAN_INLINE Pack& operator=(const Pack& other) {
    ((v[I] = other.v[I]), ...);
    return *this;
  }
  // Subtracting zero broadcasts, and keeps the sign of -0.
  template <class S>
  LYAPSCAN_INLINE explicit Pack(S value) : v{(void(I), E(value) - Vector())...} {}
  template <class... V>
  LYAPSCAN_INLINE Pack(Vectors, Vector first, V... others) : v{first, others...} {}

  static LYAPSCAN_INLINE Pack of_lanes(const E* lanes) {
    return {Vectors(), vector_at(lanes + I * (kBytes / sizeof(E)))...};
  }

#define LYAPSCAN_ARITHMETIC(op)                                           \
  friend LYAPSCAN_INLINE Pack operator op(const Pack& a, const Pack& b) { \
    return {Vectors(), (a.v[I] op b.v[I])...};                            \
  }
#define LYAPSCAN_COMPARISON(op)                                           \
  friend LYAPSCAN_INLINE Mask operator op(const Pack& a, const Pack& b) { \
    return {{(a.v[I] op b.v[I])...}};                                     \
  }
  LYAPSCAN_ARITHMETIC(+)
  LYAPSCAN_ARITHMETIC(-)
  LYAPSCAN_ARITHMETIC(*)
  LYAPSCAN_ARITHMETIC(/)
  LYAPSCAN_ARITHMETIC(&)
  LYAPSCAN_ARITHMETIC(|)
  LYAPSCAN_ARITHMETIC(^)
  LYAPSCAN_COMPARISON(<)
  LYAPSCAN_COMPARISON(<=)
  LYAPSCAN_COMPARISON(>)
  LYAPSCAN_COMPARISON(>=)
  LYAPSCAN_COMPARISON(==)
  LYAPSCAN_COMPARISON(!=)
#undef LYAPSCAN_ARITHMETIC
#undef LYAPSCAN_COMPARISON

  friend LYAPSCAN_INLINE Pack operator-(const Pack& a) { return {Vectors(), (-a.v[I])...}; }
  friend LYAPSCAN_INLINE Pack operator<<(const Pack& a, int n) {
    return {Vectors(), (a.v[I] << n)...};
  }
  friend LYAPSCAN_INLINE Pack operator>>(const Pack& a, int n) {
    return {Vectors(), (a.v[I] >> n)...};
  }
  friend LYAPSCAN_INLINE Pack select(const Mask& m, const Pack& yes, const Pack& no) {
    return {Vectors(), (m.v[I] ? yes.v[I] : no.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack min(const Pack& a, const Pack& b) {
    return {Vectors(), smaller(a.v[I], b.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack max(const Pack& a, const Pack& b) {
    return {Vectors(), larger(a.v[I], b.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack fma(const Pack& a, const Pack& b, const Pack& c) {
    return {Vectors(), simd::fused<E>(a.v[I], b.v[I], c.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack sqrt(const Pack& a) { return {Vectors(), simd::root<E>(a.v[I])...}; }
  friend LYAPSCAN_INLINE Pack floor(const Pack& a) {
    return {Vectors(), simd::round<E, simd::kDownward>(a.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack fraction_beside(const Pack& x, const Pack& /*sum*/,
                                              const Pack& /*shift*/) {
    return {Vectors(), simd::fraction<E>(x.v[I])...};
  }
  friend LYAPSCAN_INLINE Pack product_of_low_halves(const Pack& a, const Pack& b) {
    return {Vectors(), low_product(a.v[I], b.v[I])...};
  }

 private:
  // One by one, since a whole load would wait for the stores that have just filled the array.
  static LYAPSCAN_INLINE Vector vector_at(const E* lanes) {
    if constexpr (kBytes == sizeof(E)) {
      return *lanes;
    } else {
      Vector vector = {};
      _Pragma("GCC unroll 16") for (unsigned i = 0; i < kBytes / sizeof(E); ++i) vector[i] =
          lanes[i];
      return vector;
    }
  }

  static LYAPSCAN_INLINE Vector low_product(Vector a, Vector b) {
#if defined(__AVX2__) && !defined(__clang__)
    if constexpr (kBytes == simd::kRegisterBytes) {
      asm("vpmuludq %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
      return a;
    }
#endif
    return (a & 0xffffffffU) * (b & 0xffffffffU);
  }

  // GCC does not always see the one instruction in the comparison and selection.
  static LYAPSCAN_INLINE Vector smaller(Vector a, Vector b) {
#if defined(__AVX2__) && !defined(__clang__)
    if constexpr (kBytes == simd::kRegisterBytes && sizeof(E) == 8) {
      asm("vminpd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
      return a;
    }
#endif
    return a < b ? a : b;
  }
  static LYAPSCAN_INLINE Vector larger(Vector a, Vector b) {
#if defined(__AVX2__) && !defined(__clang__)
    if constexpr (kBytes == simd::kRegisterBytes && sizeof(E) == 8) {
      asm("vmaxpd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b));
      return a;
    }
#endif
    return a > b ? a : b;
  }
};

template <class E, int kBytes, int... I>
struct Traits<Pack<E, kBytes, I...>> {
  using Real = E;
  using Lane = Pack<E, kBytes, I...>;
  using Bits = Pack<BitsOf<E>, kBytes, I...>;
  using Doubles = Conditional<(kBytes > 8), Pack<double, kBytes, 0>, double>;
  static constexpr int kLanes = kBytes / sizeof(E) * sizeof...(I);
  static constexpr bool kWide = false;
};

// Scalars stay together, since a single lane would be taken for a plain number. So do the vectors
// of the generic build, which share the cost of each instruction of a tape.
template <class E, int kBytes, int... I>
struct Parts<Pack<E, kBytes, I...>> {
  static constexpr int kCount = kBytes == sizeof(E) || kIsGeneric ? 1 : sizeof...(I);

  static LYAPSCAN_INLINE auto of(const Pack<E, kBytes, I...>& x, int part) {
    if constexpr (kCount == 1) {
      return x;
    } else {
      return Pack<E, kBytes, 0>(typename Pack<E, kBytes, 0>::Vectors(), x.v[part]);
    }
  }
};

template <class To, class E, int kBytes, int... I>
LYAPSCAN_INLINE Pack<To, kBytes, I...> recast(const Pack<E, kBytes, I...>& x) {
  using Result = Pack<To, kBytes, I...>;
  return {typename Result::Vectors(), __builtin_bit_cast(typename Result::Vector, x.v[I])...};
}
template <class E, int kBytes, int... I>
LYAPSCAN_INLINE auto to_bits(const Pack<E, kBytes, I...>& x) {
  return recast<BitsOf<E>>(x);
}
template <class E, int kBytes, int... I>
LYAPSCAN_INLINE auto from_bits(const Pack<E, kBytes, I...>& bits) {
  return recast<decltype(from_bits(E()))>(bits);
}
template <class E, int kBytes, int... I>
LYAPSCAN_INLINE auto abs(const Pack<E, kBytes, I...>& x) {
  return from_bits(to_bits(x) & BitsOf<Pack<E, kBytes, I...>>(kSignBit<E> - 1));
}

}  // namespace lyapscan::kernel
