// A product of many matrices, M = L D R, with all the grading in the diagonal D and L and R well
// conditioned. Its eigenvalues may differ by thousands of orders of magnitude, which one matrix of
// doubles would round away. After Stewart, "On graded QR decompositions of products of matrices",
// ETNA 3, 1995, with elimination in place of QR.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

// Up to two variables, trace and determinant give the eigenvalues, so M is simply kept in L. But a
// flow's determinant is known only by its size, and an event can change its sign.
LYAPSCAN_TRAIT bool kGraded = kN > 2 || (kN == 2 && Model::kEvents > 0);

template <class W>
LYAPSCAN_FN void exchange_where(const MaskOf<W>& where, Vector<W>& a, Vector<W>& b) {
  const Vector<W> first = a;
  assign_where(where, a, b);
  assign_where(where, b, first);
}

// W is a wide number.
template <class W>
struct GradedProduct {
  Matrix<W> left;    // by columns
  Vector<W> scales;  // descending in size, roughly
  Matrix<W> right;   // by rows
  W volume;          // det M, kept apart; if graded, perhaps without its sign

  LYAPSCAN_FN void set_identity() {
    for (int k = 0; k < kN; ++k) left[k] = right[k] = unit_vector<W>(k);
    scales = filled(W(1));
    volume = W(1);
  }

  // M <- factor M. The caller updates `volume`.
  LYAPSCAN_FN void append(const Matrix<W>& factor) {
    if LYAPSCAN_CONSTEXPR (kGraded) {
      append_graded(factor);
    } else {
      LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) left[k] = multiply(factor, left[k]);
    }
  }

  // M <- D (R L), which has the same eigenvalues. `left` is then unused, until `square`.
  LYAPSCAN_COLD void move_left_to_right() {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const Vector<W> row = right[i];
      LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) right[i][j] = dot(row, left[j]);
    }
  }

  // M <- (D R)^2. `volume` stays.
  LYAPSCAN_COLD void square() {
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
      LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) left[j][i] = scales[i] * right[i][j] * scales[j];
    }
    regrade();
  }

 private:
  LYAPSCAN_COLD void append_graded(const Matrix<W>& factor) {
    LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) left[k] =
        multiply(factor, times(scales[k], left[k]));
    regrade();
  }

  // Factors left * right as L D R, with complete pivoting.
  LYAPSCAN_COLD void regrade() {
    LYAPSCAN_OUTER(W) for (int k = 0; k < kN; ++k) {
      const W size = bring_largest_column(k);
      Vector<W> mixed = filled(W(0));
      scales[k] = eliminate_column(&left[0], k, kN, [&](int j, const W& entry) {
        mixed = plus_multiple(mixed, entry, right[j]);
      });
      right[k] = plus_multiple(right[k], W(1) / select(size == W(0), W(1), scales[k]), mixed);
    }
  }

  // Moves the column with the largest entry to place k, and returns that entry's size.
  LYAPSCAN_FN W bring_largest_column(int k) {
    W largest = W(0);
    LYAPSCAN_OUTER(W) for (int j = k; j < kN; ++j) {
      W size = W(0);
      LYAPSCAN_INNER(W) for (int i = 0; i < kN; ++i) size = max(abs(left[j][i]), size);
      const MaskOf<W> larger = size > largest;
      largest = select(larger, size, largest);
      if (j == k || !any(larger)) continue;
      exchange_where(larger, left[k], left[j]);
      exchange_where(larger, right[k], right[j]);
    }
    return largest;
  }
};

}  // namespace lyapscan::kernel
