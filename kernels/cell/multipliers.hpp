// The moduli of a cycle's multipliers: the eigenvalues of a product of Jacobians. They can differ by
// thousands of orders of magnitude, so the product is never rounded to one matrix of doubles.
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

class Monodromy {
 public:
  // Multiplies from the left.
  template <class T>
  LYAPSCAN_COLD void append(const Matrix<T>& jacobian) {
    Matrix<Big> factor;
    LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) factor[j][i] = to_big(jacobian[j][i]);
    }
    product_.left = multiply(factor, product_.left);
    if constexpr (kN == 2) {
      constexpr int kLast = kN - 1;
      volume_ = volume_ * (factor[0][0] * factor[kLast][kLast] - factor[0][kLast] * factor[kLast][0]);
    } else if constexpr (kN > 2) {
      volume_ = volume_ * determinant(factor);
      for (int j = 0; j < kN; ++j) {
        for (int i = 0; i < kN; ++i) product_.left[j][i] = product_.left[j][i] * product_.scales[j];
      }
      const Graded next = grade(product_.left);
      product_ = {next.left, next.scales, multiply(next.right, product_.right)};
    }
  }

  // Logarithms of the moduli, descending.
  LYAPSCAN_COLD Vector<double> log_moduli() const {
    Vector<double> logs;
    if constexpr (kN == 1) {
      logs[0] = log_size(product_.left[0][0]);
      return logs;
    } else if constexpr (kN == 2) {
      const Big half_trace = (product_.left[0][0] + product_.left[kN - 1][kN - 1]) * Big(0.5);
      const Big discriminant = fma(half_trace, half_trace, -volume_);
      if (discriminant.mantissa <= 0) return filled<kN>(log_size(volume_) / 2);
      logs[0] = log_size(abs(half_trace) + sqrt(discriminant));
    } else {
      logs = by_squaring();
    }
    double others = 0;
    LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) others += logs[k];
    logs[kN - 1] = others == -infinity<double>() ? others : log_size(volume_) - others;
    sort_descending(logs);
    return logs;
  }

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
