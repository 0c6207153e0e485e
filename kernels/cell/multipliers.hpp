// The moduli of a cycle's multipliers: the eigenvalues of a product of Jacobians. They can differ
// by thousands of orders of magnitude, so the product is never rounded to one matrix of doubles.
#pragma once

#include "kernels/cell/tangent.hpp"

namespace lyapscan::kernel {

template <class T>
LYAPSCAN_FN Matrix<T> identity() {
  Matrix<T> matrix;
  LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) matrix[j][i] = i == j ? T(1) : T(0);
  }
  return matrix;
}

template <class T>
LYAPSCAN_FN Matrix<T> multiply(const Matrix<T>& a, const Matrix<T>& b) {
  Matrix<T> product;
  LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      T sum = a[0][i] * b[j][0];
      LYAPSCAN_UNROLL for (int k = 1; k < kN; ++k) sum = fma(a[k][i], b[j][k], sum);
      product[j][i] = sum;
    }
  }
  return product;
}

LYAPSCAN_FN void sort_descending(Vector<double>& values) {
  LYAPSCAN_UNROLL for (int pass = 1; pass < kN; ++pass) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN - pass; ++i) {
      const double larger = max(values[i], values[i + 1]);
      values[i + 1] = min(values[i + 1], values[i]);
      values[i] = larger;
    }
  }
}

// left * diag(scales) * right, with all the grading in `scales`.
struct Graded {
  Matrix<Big> left;
  Vector<Big> scales;
  Matrix<Big> right;
};

// Gaussian elimination with complete pivoting, which keeps the small pivots of a graded matrix.
LYAPSCAN_COLD Graded grade(Matrix<Big> matrix) {
  Graded factors;
  U64 used_rows = 0;
  U64 used_columns = 0;
  for (int k = 0; k < kN; ++k) {
    int row = -1;
    int column = -1;
    for (int j = 0; j < kN; ++j) {
      for (int i = 0; i < kN; ++i) {
        if (((used_rows >> i | used_columns >> j) & 1) != 0) continue;
        if (row < 0 || abs(matrix[j][i]) > abs(matrix[column][row])) row = i, column = j;
      }
    }
    const Big pivot = matrix[column][row];
    const Big inverse = pivot.mantissa == 0 ? Big(0) : Big(1) / pivot;
    used_rows |= U64(1) << row;
    used_columns |= U64(1) << column;
    factors.scales[k] = pivot;
    for (int i = 0; i < kN; ++i) {
      factors.left[k][i] = (used_rows >> i & 1) != 0 ? Big(0) : matrix[column][i] * inverse;
      factors.right[i][k] = (used_columns >> i & 1) != 0 ? Big(0) : matrix[i][row] * inverse;
    }
    for (int j = 0; j < kN; ++j) {
      for (int i = 0; i < kN; ++i) {
        if (((used_rows >> i | used_columns >> j) & 1) != 0) continue;
        matrix[j][i] = fma(-factors.left[k][i], matrix[j][row], matrix[j][i]);
      }
    }
    factors.left[k][row] = factors.right[column][k] = Big(1);
  }
  return factors;
}

template <class T>
LYAPSCAN_FN Matrix<Big> to_big_matrix(const Matrix<T>& matrix) {
  Matrix<Big> wide;
  LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) wide[j][i] = to_big(matrix[j][i]);
  }
  return wide;
}

// The smallest modulus is what the determinant leaves over, which no rounding can swamp.
LYAPSCAN_FN Vector<double> with_smallest(Vector<double> logs, const Big& volume) {
  double others = 0;
  LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) others += logs[k];
  logs[kN - 1] = others == -infinity<double>() ? others : log_size(volume) - others;
  sort_descending(logs);
  return logs;
}

// A product of Jacobians. `append` multiplies from the left; `log_moduli` is descending.
template <bool kPlanar = (kN <= 2)>
class Monodromy;

// In one or two variables trace and determinant tell all. The product lives in the cell's rows,
// which spares a GPU's registers.
template <>
class Monodromy<true> {
 public:
  LYAPSCAN_FN explicit Monodromy(const Cell& cell) : cell_(cell) {
    for (int k = 0; k <= kVolume; ++k) set(k, k == 1 || k == 2 ? Big(0) : Big(1));
  }

  template <class T>
  LYAPSCAN_COLD void append(const Matrix<T>& jacobian) {
    const Matrix<Big> m = to_big_matrix(jacobian);
    set(kVolume,
        get(kVolume) * (kN == 1 ? m[0][0] : m[0][0] * m[kLast][kLast] - m[0][kLast] * m[kLast][0]));
    LYAPSCAN_ROLLED for (int column = 0; column < 2 * kLast; ++column) {
      pause();
      const Big top = get(2 * column);
      const Big bottom = get(2 * column + 1);
      set(2 * column, fma(m[kLast][0], bottom, m[0][0] * top));
      pause();
      set(2 * column + 1, fma(m[kLast][kLast], bottom, m[0][kLast] * top));
    }
  }

  LYAPSCAN_COLD Vector<double> log_moduli() const {
    const Big volume = get(kVolume);
    const Big half_trace = (get(0) + get(3)) * Big(0.5);
    const Big discriminant = fma(half_trace, half_trace, -volume);
    if (kN == 1 || discriminant.mantissa <= 0) return filled<kN>(log_size(volume) / kN);
    return with_smallest(filled<kN>(log_size(abs(half_trace) + sqrt(discriminant))), volume);
  }

 private:
  static constexpr int kLast = kN == 1 ? 0 : 1;
  static constexpr int kVolume = 4;  // after the four entries

  LYAPSCAN_FN Big get(int k) const {
    return {double(cell_[kWork.product + 2 * k]), double(cell_[kWork.product + 2 * k + 1])};
  }
  LYAPSCAN_FN void set(int k, const Big& value) const {
    cell_[kWork.product + 2 * k] = value.mantissa;
    cell_[kWork.product + 2 * k + 1] = value.exponent;
  }

  Cell cell_;
};

template <>
class Monodromy<false> {
 public:
  LYAPSCAN_FN explicit Monodromy(const Cell&) {}

  template <class T>
  LYAPSCAN_COLD void append(const Matrix<T>& jacobian) {
    const Matrix<Big> factor = to_big_matrix(jacobian);
    volume_ = volume_ * determinant(factor);
    Matrix<Big> moved = multiply(factor, product_.left);
    for (int j = 0; j < kN; ++j) {
      for (int i = 0; i < kN; ++i) moved[j][i] = moved[j][i] * product_.scales[j];
    }
    const Graded next = grade(moved);
    product_ = {next.left, next.scales, multiply(next.right, product_.right)};
  }

  LYAPSCAN_COLD Vector<double> log_moduli() const { return with_smallest(by_squaring(), volume_); }

 private:
  // The scales of M^(2^s) are the moduli to that power, times a bounded factor whose share is
  // halved by each squaring. Complex and repeated multipliers need no special care.
  LYAPSCAN_COLD Vector<double> by_squaring() const {
    constexpr int kSquarings = 46;
    Vector<Big> scales = product_.scales;
    Matrix<Big> rest = multiply(product_.right, product_.left);
    for (int s = 0; s < kSquarings; ++s) {
      Matrix<Big> middle;
      for (int j = 0; j < kN; ++j) {
        for (int i = 0; i < kN; ++i) middle[j][i] = scales[i] * rest[j][i] * scales[j];
      }
      const Graded factors = grade(middle);
      scales = factors.scales;
      rest = multiply(multiply(factors.right, rest), factors.left);
    }
    Vector<double> logs;
    for (int k = 0; k < kN; ++k) logs[k] = log_size(scales[k]) / double(U64(1) << kSquarings);
    sort_descending(logs);
    return logs;
  }

  Graded product_ = {identity<Big>(), filled<kN>(Big(1)), identity<Big>()};
  Big volume_ = Big(1);
};

}  // namespace lyapscan::kernel
