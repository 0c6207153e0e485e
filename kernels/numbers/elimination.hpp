// Gaussian elimination by columns with partial pivoting, A = L U, in every lane at once (Golub and
// Van Loan, Matrix Computations, chapter 3). It serves as the QR step of Benettin's algorithm, and
// for determinants, Newton's method and graded products. Unlike Gram-Schmidt it takes no square
// root and does not mix rows of unlike size.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"

namespace lyapscan::kernel {

// Columns that cannot overlap let a compiler vectorise this for a lone cell.
template <class T>
LYAPSCAN_FN void subtract_multiple(T* __restrict__ target, T factor, const T* __restrict__ column) {
  LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) target[i] = fma(-factor, column[i], target[i]);
}

// The row of a column's largest entry, in each lane.
template <class T>
class PivotRow {
 public:
  // Returns that entry.
  LYAPSCAN_FN T find(const Vector<T>& column) {
    T pivot = column[0];
    Lane row = Lane(0);
    LYAPSCAN_INNER(T) for (int i = 1; i < kN; ++i) {
      const MaskOf<T> larger = abs(column[i]) > abs(pivot);
      pivot = select(larger, column[i], pivot);
      if constexpr (kIndexed) {
        row = select(larger, Lane(i), row);
      } else {
        larger_[i] = larger;
      }
    }
    for (int lane = 0; kIndexed && lane < kLanes; ++lane) rows_[lane] = int(lane_of(row, lane));
    return pivot;
  }

  [[nodiscard]] LYAPSCAN_FN T entry_of(const Vector<T>& column) const {
    if constexpr (kIndexed && kLanes == 1) {
      return column[rows_[0]];
    } else if constexpr (kIndexed) {
      Array<RealOf<T>, kLanes> entries;
      LYAPSCAN_INNER(T) for (int lane = 0; lane < kLanes; ++lane) {
        entries[lane] = lane_of(column[rows_[lane]], lane);
      }
      return from_lanes<T>(entries);
    } else {
      T entry = column[0];
      LYAPSCAN_INNER(T) for (int i = 1; i < kN; ++i) entry = select(larger_[i], column[i], entry);
      return entry;
    }
  }

 private:
  using Lane = LaneOf<T>;
  static constexpr int kLanes = Traits<T>::kLanes;
  // A short column stays in registers, which have no index.
  static constexpr bool kIndexed = (kIsGeneric || kN > 10) && (kLanes == 1 || !Traits<T>::kWide);

  Array<int, kLanes> rows_;
  List<MaskOf<T>, kIndexed ? kOne : kN> larger_;  // than all entries before
};

// Divides column k by its largest entry, the pivot, and clears the pivot's row in the later columns
// up to `count`. Calls `on_entry(j, U_kj)` for each of those, and returns the pivot U_kk. Lanes
// outside `where` stay as they are, and have the pivot 1.
template <class T, class OnEntry>
LYAPSCAN_FN T eliminate_column(Vector<T>* columns, int k, int count, const OnEntry& on_entry,
                               const MaskOf<T>& where = LaneOf<T>(0) == LaneOf<T>(0)) {
  Vector<T>& column = columns[k];
  PivotRow<T> row;
  const T pivot = select(where, row.find(column), T(1));
  const T divisor = select(pivot == T(0), T(1), pivot);
  const T inverse = T(1) / divisor;
  LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) {
    column[i] = select(column[i] == divisor, T(1), column[i] * inverse);
  }
  LYAPSCAN_OUTER(T) for (int j = k + 1; j < count; ++j) {
    const T entry = select(where, row.entry_of(columns[j]), T(0));
    subtract_multiple(&columns[j][0], entry, &column[0]);
    on_entry(j, entry);
  }
  return pivot;
}

// Turns `count` columns into L, and calls `on_pivot(k, U_kk)` for each. The product of the first k
// pivots is the k-volume that was taken out.
template <class T, class OnPivot>
LYAPSCAN_FN void eliminate(Vector<T>* columns, int count, const OnPivot& on_pivot) {
  LYAPSCAN_OUTER(T) for (int k = 0; k < count; ++k) {
    on_pivot(k, eliminate_column(columns, k, count, [](int /*j*/, const T& /*entry*/) {}));
  }
}

// Overwrites `matrix`. With more than two variables the sign is lost.
template <class T>
LYAPSCAN_FN T determinant(Matrix<T>& matrix) {
  if LYAPSCAN_CONSTEXPR (kN == 2) {
    return matrix[0][0] * matrix[1][1] - matrix[0][1] * matrix[1][0];
  } else {
    T product = T(1);
    eliminate(&matrix[0], kN, [&](int /*k*/, const T& pivot) { product = product * pivot; });
    return product;
  }
}

LYAPSCAN_TRAIT int kColumnsWithOneSide = kMatrixSize + 1, kColumnsWithAllSides = kMatrixSize + kN;

// A x = b, for one b or for as many as there are variables.
template <class T = double, bool kAllSides = false>
struct LinearSystem {
  static constexpr Length kSides = kAllSides ? kN : kOne;
  using Columns = List<Vector<T>, kAllSides ? kColumnsWithAllSides : kColumnsWithOneSide>;

  Columns columns;  // of A, then each b
  Columns upper;

  // Overwrites the columns. Singular directions get 0.
  LYAPSCAN_FN void solve() {
    LYAPSCAN_OUTER(T) for (int k = 0; k < kN; ++k) {
      const T pivot = eliminate_column(&columns[0], k, kN + kSides,
                                       [&](int j, const T& entry) { upper[j][k] = entry; });
      upper[k][k] = select(pivot == T(0), T(0), T(1) / pivot);
    }
    LYAPSCAN_OUTER(T) for (int side = 0; side < kSides; ++side) {
      Vector<T>& x = upper[kN + side];
      LYAPSCAN_OUTER(T) for (int k = kN - 1; k >= 0; --k) {
        LYAPSCAN_OUTER(T) for (int j = k + 1; j < kN; ++j) x[k] = fma(-upper[j][k], x[j], x[k]);
        x[k] = x[k] * upper[k][k];
      }
    }
  }

  [[nodiscard]] LYAPSCAN_FN const Vector<T>& solution(int side = 0) const {
    return upper[kN + side];
  }
};

}  // namespace lyapscan::kernel
