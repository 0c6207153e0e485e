#pragma once

#include <vector>

#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

/// A map, or one of its iterates, near a fixed point. It carries power series of deviations from
/// that point. With a delay, the past values that the map needs are further variables, which follow
/// the model's own.
class LocalMap {
 public:
  static constexpr int kOrder = 5;

  /// It uses the parameters that the equations have now.
  LocalMap(const Equations& equations, VectorXd point, int period);

  [[nodiscard]] Eigen::Index size() const { return size_; }

  /// Column k of `path` and of the result is the coefficient of s^k, up to kOrder. Column 0 of the
  /// path must be zero.
  MatrixXd image(MatrixXd path);
  MatrixXd jacobian();

 private:
  struct Formulas;
  LocalMap(const Equations& equations, VectorXd point, int period, const Formulas& series);

  const Equations& equations_;
  VectorXd point_;
  int period_;
  Tape series_;
  Eigen::Index size_;
  std::vector<Eigen::Index> source_of_past_;  // for each past value, the row that had it a step ago
  std::vector<Eigen::Index> row_of_input_;    // for each variable and delayed term
};

}  // namespace lyapscan
