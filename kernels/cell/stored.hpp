// The fields of a cell's record, which carries it from one launch to the next. Each part of the
// kernel declares its own as a struct of these, called its rows.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"

namespace lyapscan::kernel {

#ifdef LYAPSCAN_WIDE
constexpr bool kWidePass = true;
#else
constexpr bool kWidePass = false;
#endif
#ifdef LYAPSCAN_IMPLICIT
constexpr bool kImplicit = true;
#else
constexpr bool kImplicit = false;
#endif
constexpr Pass kPass = Pass(int(kWidePass) + 2 * int(kImplicit));

// The number that this pass follows an orbit in, over lanes of type L.
template <class L>
using NumberOver = Conditional<kWidePass, Wide<L>, L>;
using Scalar = NumberOver<Model::Real>;

// A value of at most 8 bytes. On a GPU the same field of the warp's other cells follows it, so that
// neighbouring threads read neighbouring words.
template <class V>
class Stored {
 public:
  Stored(const Stored&) = delete;
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it owns nothing
  LYAPSCAN_INLINE Stored& operator=(const Stored& other) { return *this = other.value_; }
  LYAPSCAN_INLINE Stored& operator=(V value) {
    value_ = value;
    return *this;
  }
  LYAPSCAN_INLINE operator V() const { return value_; }  // NOLINT(google-explicit-constructor)

 private:
  static_assert(sizeof(V) <= 8);
  alignas(8) V value_;
#ifdef __CUDACC__
  U64 other_cells_[kWarp - 1];
#endif
};

// The one kind of field that a sweep can read and write.
using Slot = Stored<double>;

// mantissa * 2^exponent. The fast pass stores only the mantissa, so the wide pass can read its
// numbers wherever the exponent started as 0.
struct StoredNumber {
  Slot mantissa, exponent;

  template <class T = Scalar>
  [[nodiscard]] LYAPSCAN_INLINE T get() const {
    using Real = RealOf<T>;
    if constexpr (Traits<T>::kWide) {
      return T::scaled(Real(mantissa), Real(exponent));
    } else {
      return Real(mantissa);
    }
  }
  template <class T>
  LYAPSCAN_INLINE StoredNumber& operator=(const T& value) {
    if constexpr (Traits<T>::kWide) {
      mantissa = value.mantissa;
      exponent = value.exponent;
    } else {
      mantissa = value;
    }
    return *this;
  }
};

struct StoredVector : Array<StoredNumber, kN> {
  template <class T = Scalar>
  [[nodiscard]] LYAPSCAN_FN Vector<T> get() const {
    Vector<T> values;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) values[i] = (*this)[i].template get<T>();
    return values;
  }
  template <class T>
  LYAPSCAN_FN StoredVector& operator=(const Vector<T>& values) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i)(*this)[i] = values[i];
    return *this;
  }
};

}  // namespace lyapscan::kernel
