// (I - gamma h J)^-1, which every stage of an implicit step needs.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

// The diagonal of both implicit methods.
constexpr double kGamma = 0.25;

template <class T>
class Resolvent {
 public:
  // The pivots are chosen with each population in units of its own size. A small one then keeps its
  // relative accuracy, and an absent one stays at exactly zero.
  LYAPSCAN_FN void set_sizes(const Vector<T>& x, const Vector<T>& peak) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T usual = select(peak[i] == T(0), T(1), peak[i]);
      const T own = is_population(i) ? x[i] : abs(x[i]) + peak[i];
      sizes_[i] = select(
          own == T(0), is_population(i) ? usual * by_precision<T>(0x1p-200, 0x1p-40) : usual, own);
      weights_[i] = T(1) / sizes_[i];
    }
  }

  LYAPSCAN_APART void set(const Jacobian<T>& jacobian, const Constants<T>& constants, const T& h) {
    Model::expand(jacobian, constants, matrix_);
    LYAPSCAN_OUTER(T) for (int j = 0; j < kN; ++j) {
      const T factor = T(-kGamma) * h * sizes_[j];
      LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) {
        system_.columns[j][i] = fma(matrix_[j][i] * weights_[i], factor, T(i == j ? 1 : 0));
      }
      system_.columns[kN + j] = unit_vector<T>(j);
    }
    system_.solve();
    LYAPSCAN_OUTER(T) for (int j = 0; j < kN; ++j) {
      LYAPSCAN_INNER(T) for (int i = 0; i < kN; ++i) {
        matrix_[j][i] = system_.solution(j)[i] * sizes_[i] * weights_[j];
      }
    }
  }

  [[nodiscard]] LYAPSCAN_FN Vector<T> applied_to(const Vector<T>& v) const {
    return multiply(matrix_, v);
  }

 private:
  Vector<T> sizes_, weights_;
  Matrix<T> matrix_;
  LinearSystem<T, true> system_;
};

}  // namespace lyapscan::kernel
