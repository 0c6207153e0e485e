// Linear conserved quantities, such as an epidemic's total population. Equilibria and cycles then
// come in families, and the one that counts has the values of the initial state.
#pragma once

#include <vector>

#include "base/linear_algebra.hpp"
#include "study/study.hpp"

namespace lyapscan {

class Conserved {
 public:
  /// None.
  Conserved() = default;
  /// Those that hold at the study's parameters and all along its axes.
  explicit Conserved(const Study& study);

  [[nodiscard]] int count() const { return static_cast<int>(totals_.size()); }
  /// A row for each.
  [[nodiscard]] const MatrixXd& weights() const { return weights_; }
  [[nodiscard]] const VectorXd& totals() const { return totals_; }

  /// "S + I + R"
  [[nodiscard]] std::string formula(int k, const Strings& state) const;
  /// A sentence for each.
  [[nodiscard]] Strings notes(const Strings& state) const;

  [[nodiscard]] bool holds_at(const VectorXd& state) const;

  /// Adds terms that are zero where the quantities have their values, and lead back there from
  /// elsewhere. A variable that is a factor of its equation stays one.
  void hold(Graph& graph, std::vector<NodeId>& equations) const;

  /// Those of a Jacobian within the level set.
  [[nodiscard]] std::vector<Complex> eigenvalues_of(MatrixXd jacobian) const;

 private:
  MatrixXd weights_;
  VectorXd totals_, sizes_;
  std::vector<int> pivots_;  // the variable that each quantity alone has, with the weight 1
  double rate_ = 1;
};

}  // namespace lyapscan
