#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>
#include "backend/reference/switched_flow.hpp"

namespace lyapscan::reference {

/// Steps of the Radau IIA method of order 5, solved by Newton's method with the exact Jacobian, and
/// the exact derivative of each step. The kernels use neither.
template <class R>
class Radau {
 public:
  using Vector = std::vector<R>;

  struct Step {
    Vector state, jacobian;  ///< empty if Newton's method failed
    double log_volume = 0;   ///< the integral of the trace
  };

  /// `sizes` are those of the variables.
  Radau(SwitchedFlow<R>& field, const Vector& sizes)
      : field_(field), sizes_(sizes), n_(static_cast<int>(sizes.size())) {}

  Step step(const Vector& x, double time, double h) {
    constexpr int kIterations = 10;
    constexpr double kConverged = 1e-11;  // in the variables' sizes
    const int m = 3 * n_;
    Vector change(m);
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      Step found;
      auto rows = linearised(x, change, time, h, found.log_volume);
      eliminate(rows);
      double largest = 0;
      for (int r = 0; r < m; ++r) {
        change[r] = change[r] + rows[r][m] * sizes_[r % n_];
        largest += static_cast<double>(abs(rows[r][m]));
      }
      if (!(largest < kConverged)) continue;
      for (int i = 0; i < n_; ++i) {
        found.state.push_back(x[i] + change[2 * n_ + i]);
        for (int j = 0; j < n_; ++j)
          found.jacobian.push_back(rows[2 * n_ + i][m + 1 + j] * sizes_[i] / sizes_[j]);
      }
      return found;
    }
    return {};
  }

 private:
  // The rows of the collocation equations, in the variables' sizes. After the matrix come the
  // residual and the derivatives with respect to the starting point.
  std::vector<Vector> linearised(const Vector& x, const Vector& change, double time, double h,
                                 double& log_volume) {
    const double root = std::sqrt(6.0);
    const std::array at = {(4 - root) / 10, (4 + root) / 10, 1.0};
    const std::array<std::array<double, 3>, 3> weights = {
        {{(88 - 7 * root) / 360, (296 - 169 * root) / 1800, (-2 + 3 * root) / 225},
         {(296 + 169 * root) / 1800, (88 + 7 * root) / 360, (-2 - 3 * root) / 225},
         {(16 - root) / 36, (16 + root) / 36, 1.0 / 9}}};
    const int m = 3 * n_;
    std::vector<Vector> rows(m, Vector(m + 1 + n_));
    Vector point(n_), rates(n_), jacobian(static_cast<std::size_t>(n_) * n_);
    for (int s = 0; s < 3; ++s) {
      for (int i = 0; i < n_; ++i) point[i] = x[i] + change[s * n_ + i];
      field_.linearise(point.data(), time + at[s] * h, rates.data(), jacobian);
      for (int i = 0; i < n_; ++i)
        log_volume += h * weights[2][s] * static_cast<double>(jacobian[i * n_ + i]);
      for (int r = 0; r < m; ++r) {
        const int i = r % n_;
        const R factor = h * weights[r / n_][s] / sizes_[i];
        rows[r][m] = rows[r][m] + factor * rates[i];
        for (int j = 0; j < n_; ++j)
          rows[r][s * n_ + j] = -factor * jacobian[i * n_ + j] * sizes_[j];
      }
    }
    for (int r = 0; r < m; ++r) {
      rows[r][r] = rows[r][r] + 1;
      rows[r][m] = rows[r][m] - change[r] / sizes_[r % n_];
      rows[r][m + 1 + r % n_] = 1;
    }
    return rows;
  }

  // Gauss and Jordan's method.
  static void eliminate(std::vector<Vector>& rows) {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      for (std::size_t r = k + 1; r < rows.size(); ++r) {
        if (abs(rows[r][k]) > abs(rows[k][k])) std::swap(rows[r], rows[k]);
      }
      const R pivot = rows[k][k];
      for (R& entry : rows[k]) entry = entry / pivot;
      for (std::size_t r = 0; r < rows.size(); ++r) {
        const R factor = rows[r][k];
        if (r == k || factor == 0) continue;
        for (std::size_t j = k; j < rows[r].size(); ++j)
          rows[r][j] = rows[r][j] - factor * rows[k][j];
      }
    }
  }

  SwitchedFlow<R>& field_;
  const Vector& sizes_;
  int n_;
};

}  // namespace lyapscan::reference
