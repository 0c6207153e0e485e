// Vectors and matrices of the model's size.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

constexpr Length kN = Model::kDimension;
// A matrix-free model never uses a matrix, so its matrices have no columns and take no room.
constexpr Length kMatrixSize = Model::kMatrixFree ? kNone : kN;

template <class T>
using Vector = List<T, as_length(kN)>;
template <class T>
using Matrix = List<Vector<T>, as_length(kMatrixSize)>;  // of columns
template <class T>
using Constants = List<T, Model::kConstants>;
template <class T>
using Jacobian = List<T, Model::kEntries>;  // the entries that vary

// Whether variable i is in a set that has a bit for each.
LYAPSCAN_INLINE bool contains(U64 variables, int i) { return (variables >> i & 1) != 0; }
LYAPSCAN_INLINE bool is_population(int i) { return Model::is_population(i); }
LYAPSCAN_INLINE bool is_angle(int i) { return Model::is_angle(i); }

template <class T>
LYAPSCAN_INLINE Vector<T> filled(const T& value) {
  Vector<T> all;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) all[i] = value;
  return all;
}

template <class T>
LYAPSCAN_FN Vector<T> unit_vector(int axis) {
  Vector<T> v;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) v[i] = i == axis ? T(1) : T(0);
  return v;
}

template <class T>
LYAPSCAN_FN Vector<T> magnitudes(const Vector<T>& x) {
  Vector<T> sizes;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) sizes[i] = abs(x[i]);
  return sizes;
}

// Whether two variables are equal or opposite.
template <class T>
LYAPSCAN_FN bool has_mirrored_pair(const Vector<T>& x) {
  LYAPSCAN_ROLLED for (int i = 1; i < kN; ++i) {
    LYAPSCAN_ROLLED for (int j = 0; j < i; ++j) {
      if (abs(x[i]) == abs(x[j])) return true;
    }
  }
  return false;
}

// A state with some of its variables at zero.
template <class T>
LYAPSCAN_FN Vector<T> without(Vector<T> x, U64 variables) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if (contains(variables, i)) x[i] = T(0);
  }
  return x;
}

// GCC compiles `=` on vectors of packs as a loop, which keeps the whole enclosing object in memory.
template <class T>
LYAPSCAN_INLINE void assign(Vector<T>& target, const Vector<T>& value) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) target[i] = value[i];
}

// Sets `target` to `value` in the lanes of `where`.
template <class T>
LYAPSCAN_FN void assign_where(const MaskOf<T>& where, Vector<T>& target, const Vector<T>& value) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) target[i] = select(where, value[i], target[i]);
}

// sum + factor v
template <class T>
LYAPSCAN_FN Vector<T> plus_multiple(Vector<T> sum, const T& factor, const Vector<T>& v) {
  LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) sum[i] = fma(factor, v[i], sum[i]);
  return sum;
}

template <class T>
LYAPSCAN_FN Vector<T> times(const T& factor, const Vector<T>& v) {
  Vector<T> product;
  LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) product[i] = factor * v[i];
  return product;
}

template <class T>
LYAPSCAN_FN Vector<T> multiply(const Matrix<T>& matrix, const Vector<T>& v) {
  Vector<T> image = times(v[0], matrix[0]);
  LYAPSCAN_OUTER(T) for (int k = 1; k < kN; ++k) image = plus_multiple(image, v[k], matrix[k]);
  return image;
}

// cof(matrix) v, in three dimensions.
template <class T>
LYAPSCAN_FN Vector<T> multiply_cofactors(const Matrix<T>& matrix, const Vector<T>& v) {
  Vector<T> image = filled(T(0));
  LYAPSCAN_OUTER(T) for (int k = 0; k < kN; ++k) {
    const Vector<T>& a = matrix[(k + 1) % kN];
    const Vector<T>& b = matrix[(k + 2) % kN];
    LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) {
      const int j = (i + 1) % kN, l = (i + 2) % kN;
      image[i] = fma(v[k], a[j] * b[l] - a[l] * b[j], image[i]);
    }
  }
  return image;
}

template <class T>
LYAPSCAN_FN T dot(const Vector<T>& a, const Vector<T>& b) {
  T sum = a[0] * b[0];
  LYAPSCAN_INNER(T) for (int i = 1; i < kN; ++i) sum = fma(a[i], b[i], sum);
  return sum;
}

template <class T>
LYAPSCAN_FN T trace(const Matrix<T>& matrix) {
  T sum = matrix[0][0];
  LYAPSCAN_UNROLL for (int i = 1; i < kN; ++i) sum = sum + matrix[i][i];
  return sum;
}

template <class T>
LYAPSCAN_FN MaskOf<T> all_finite(const Vector<T>& x) {
  MaskOf<T> finite = is_finite(x[0]);
  LYAPSCAN_UNROLL for (int i = 1; i < kN; ++i) finite = finite && is_finite(x[i]);
  return finite;
}

// The weights that make variables of these sizes count as 1.
template <class T>
LYAPSCAN_FN Vector<T> reciprocals(const Vector<T>& sizes) {
  Vector<T> weights;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    weights[i] = T(1) / select(sizes[i] == T(0), T(1), sizes[i]);
  }
  return weights;
}

// sum |a_i - b_i| weights_i, going the short way round an angle.
template <class T, class C>
LYAPSCAN_FN LaneOf<T> distance(const Vector<T>& a, const Vector<T>& b, const Vector<T>& weights,
                               const C& constants) {
  Vector<T> difference;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) difference[i] = a[i] - b[i];
  Model::centre(difference, constants);
  return narrow(dot(magnitudes(difference), weights));
}

}  // namespace lyapscan::kernel
