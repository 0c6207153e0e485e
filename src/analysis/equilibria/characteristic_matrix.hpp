#pragma once

#include <optional>
#include <vector>

#include "base/linear_algebra.hpp"

namespace lyapscan {

/// The linearisation at an equilibrium, as the matrix that is singular at each eigenvalue z:
///
///     D(z) = z I - A_0 - sum_j A_j exp(-z tau_j)
///
/// A map has z^(-tau_j) in place of the exponential. Without a delay this is z I - A_0.
struct CharacteristicMatrix {
  bool flow = false;
  MatrixXd slopes;  ///< A_0, and then one column for each delayed term
  std::vector<double> lags = {};
  std::vector<int> variables = {};  ///< that the terms delay

  [[nodiscard]] Eigen::Index size() const { return slopes.rows(); }

  /// D(z), or its derivative of that order.
  [[nodiscard]] MatrixXcd at(Complex z, int order = 0) const;

  /// `v`, followed by the delayed terms of a solution that has grown at the rate z to reach it.
  [[nodiscard]] VectorXcd with_past(const VectorXcd& v, Complex z) const;

  /// The unit vectors q and p with D(z) q = 0 and p^T D(z) = 0, for a simple eigenvalue.
  [[nodiscard]] VectorXcd right_vector(Complex z) const;
  [[nodiscard]] VectorXcd left_vector(Complex z) const;

  /// The simple eigenvalue to which Newton's method leads from `guess`, if it leads to one.
  [[nodiscard]] std::optional<Complex> root_near(Complex guess) const;
};

}  // namespace lyapscan
