#pragma once

#include <vector>

#include "analysis/equilibria/characteristic_matrix.hpp"
#include "base/linear_algebra.hpp"
#include "expr/tape.hpp"
#include "model/model.hpp"

namespace lyapscan {

/// The characteristic roots of the equilibria of a model with delays, or for a map its multipliers.
/// They come fastest-growing first, and there are none where the derivatives are not finite.
class CharacteristicRoots {
 public:
  static constexpr int kFurtherRoots = 3;  ///< that are listed, beyond one for each variable

  explicit CharacteristicRoots(const Model& model);

  /// Moves to an equilibrium. The other functions are about that one.
  const CharacteristicMatrix& linearise(const VectorXd& state,
                                        const std::vector<double>& parameters);

  /// The rows of the matrix whose eigenvalues are the roots. The work grows as their cube.
  [[nodiscard]] double rows() const;

  /// The roots that are listed. Throws InputError if the delay spans too many of the system's time
  /// scales.
  [[nodiscard]] std::vector<Complex> leading() const;

  /// All roots that grow, however many, and the next ones, which may come to grow. Throws
  /// InputError as `leading` does.
  [[nodiscard]] std::vector<Complex> near_instability() const;

 private:
  struct Formulas;
  CharacteristicRoots(const Model& model, const Formulas& formulas);
  [[nodiscard]] std::vector<int> depths() const;
  [[nodiscard]] double frequency_bound() const;
  [[nodiscard]] std::vector<Complex> of_map() const;
  [[nodiscard]] std::vector<Complex> of_flow() const;
  [[nodiscard]] std::vector<Complex> sorted() const;
  [[nodiscard]] bool is_root(Complex root, double scale) const;

  int n_, terms_;
  std::vector<int> delayed_variables_;
  Tape tape_;
  CharacteristicMatrix matrix_;
};

}  // namespace lyapscan
