// What a flow integrates.
#pragma once

#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The state and all that is carried with it, or their rates of change.
template <class T, Carry kCarry>
struct Point : Tangent<T, kCarry> {
  Vector<T> state;

  // Column 0 is the state, and the tangent vectors follow.
  LYAPSCAN_INLINE Vector<T>& operator[](int column) {
    return column == 0 ? state : this->vectors[column - 1];
  }

  // A propagator and the growth of volume are those of one burst.
  LYAPSCAN_FN void begin_burst() {
    if constexpr (kCarry == Carry::kPropagator) {
      LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) this->vectors[k] = unit_vector<T>(k);
    }
    this->volume = T(0);
  }

  LYAPSCAN_FN void take_where(const MaskOf<T>& where, Point& other) {
    LYAPSCAN_UNROLL for (int column = 0; column <= vector_count(kCarry); ++column) {
      assign_where(where, (*this)[column], other[column]);
    }
    if constexpr (kCarry != Carry::kNothing)
      this->volume = select(where, other.volume, this->volume);
  }
};

// The errors that a step may make, relative to the size of each quantity.
template <class Lane>
struct Tolerances {
  Lane per_state, per_tangent;  // their reciprocals
};

// Multiplies the tangent by a matrix, in the lanes of `where`. `matrix` is overwritten.
template <class T, Carry kCarry>
LYAPSCAN_FN void jump_tangent(const MaskOf<T>& where, Matrix<T>& matrix, const MaskOf<T>& singular,
                              Tangent<T, kCarry>& tangent) {
  LYAPSCAN_OUTER(T) for (int k = 0; k < vector_count(kCarry); ++k) {
    Vector<T>& v = tangent.vectors[k];
    assign_where(where, v,
                 is_normal(kCarry, k) ? multiply_cofactors(matrix, v) : multiply(matrix, v));
  }
  const T growth = select(singular, T(-infinity<double>()), log(abs(determinant(matrix))));
  tangent.volume = select(where, tangent.volume + growth, tangent.volume);
}

}  // namespace lyapscan::kernel
