// The fields of a cell's record, which carries it from one launch to the next. Each part of the
// kernel declares its own as a struct of these, called its rows.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/slot.hpp"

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

struct StoredVector : List<StoredNumber, as_length(kN)> {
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

// It has spare room, so that an edit of an equation seldom moves the record's other rows.
using ConstantRows = List<StoredNumber, Model::kConstantRoom>;

using StoredMatrix = List<StoredVector, as_length(kMatrixSize)>;  // of columns

}  // namespace lyapscan::kernel
