#pragma once

#include <vector>

#include "base/linear_algebra.hpp"
#include "expr/tape.hpp"
#include "model/model.hpp"

namespace lyapscan {

/// The leading characteristic roots of an equilibrium of a model with delays, fastest-growing
/// first: those of det(lambda I - A_0 - sum_j A_j exp(-lambda tau_j)) = 0, or for a map its
/// multipliers. Throws InputError if the delay spans too many of the system's time scales.
class CharacteristicRoots {
 public:
  static constexpr int kFurtherRoots = 3;  ///< that are listed, beyond one for each variable

  explicit CharacteristicRoots(const Model& model);

  /// Empty where the derivatives are not finite.
  std::vector<Complex> at(const VectorXd& state, const std::vector<double>& parameters);

 private:
  struct Formulas;
  CharacteristicRoots(const Model& model, const Formulas& formulas);
  [[nodiscard]] std::vector<Complex> of_map() const;
  [[nodiscard]] std::vector<Complex> of_flow() const;
  [[nodiscard]] bool is_root(Complex root, double scale) const;

  const Model* model_;
  int n_, terms_;
  std::vector<int> delayed_variables_;
  Tape tape_;
  MatrixXd slopes_;  // for the variables, then the delayed terms
  std::vector<double> lags_;
};

}  // namespace lyapscan
