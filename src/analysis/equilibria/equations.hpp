#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "analysis/equilibria/characteristic.hpp"
#include "analysis/equilibria/conserved.hpp"
#include "base/linear_algebra.hpp"
#include "expr/tape.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// One bit for each variable.
using VariableSet = std::uint64_t;

inline bool has_variable(VariableSet set, Eigen::Index i) { return (set >> i & 1) != 0; }

/// The variables that are held at zero.
using Face = VariableSet;

inline bool is_absent(Face face, Eigen::Index i) { return has_variable(face, i); }

/// A model's equations for equilibria and cycles, with exact derivatives. Not for sharing between
/// threads; copy it instead.
///
/// Where a variable is a factor of its own equation, as a population is, that factor is divided
/// out. Each face of missing species then has equations of its own, which stay regular where two
/// branches exchange stability. Conserved quantities are held at the values of the initial state.
class Equations {
 public:
  /// Throws InputError if the model depends on time.
  explicit Equations(const Study& study);
  /// Derivatives are taken for the state, then for the `varied` parameters.
  Equations(const Study& study, const std::vector<int>& varied, const Conserved& conserved);

  [[nodiscard]] const Study& study() const { return *study_; }
  [[nodiscard]] int dimension() const { return n_; }
  [[nodiscard]] bool flow() const { return study_->model.flow; }
  /// The variables that can be absent.
  [[nodiscard]] VariableSet separable() const { return separable_; }
  /// Whether variable i could be absent, but is not on this face.
  [[nodiscard]] bool is_present_species(Face face, Eigen::Index i) const {
    return has_variable(separable_ & ~face, i);
  }
  [[nodiscard]] const std::vector<double>& parameters() const { return parameters_; }

  [[nodiscard]] const Conserved& conserved() const { return conserved_; }

  void set_parameters(const std::vector<double>& inputs);

  /// Zero at the equilibria of a face, or at a map's points of that period.
  void residual(const VectorXd& x, Face face, int period, VectorXd& value, MatrixXd& jacobian);

  /// Of each equation of `residual`, the sum of the sizes of its terms.
  VectorXd term_sizes(const VectorXd& x, int period);

  /// A flow's rate or a map's image after `period` steps, and its derivative.
  void apply(const VectorXd& x, int period, VectorXd& value, MatrixXd& jacobian);
  VectorXd image(const VectorXd& x, int period = 1);
  MatrixXd jacobian(const VectorXd& x, int period = 1);
  /// The same derivative with its delayed terms apart.
  CharacteristicMatrix linearisation(const VectorXd& x, int period = 1);
  /// The eigenvalues of the Jacobian, but for those of conserved quantities. With a delay they are
  /// the roots that grow or may come to. They are NaN where `can_follow_roots` is false.
  std::vector<Complex> spectrum(const VectorXd& x, int period = 1);
  /// False where a delay spans so many time scales that its roots take too long to find again and
  /// again.
  bool can_follow_roots(const VectorXd& x);
  /// Takes out of some characteristic roots the neutral one of each conserved quantity.
  [[nodiscard]] std::vector<Complex> without_conserved(std::vector<Complex> roots) const;

  /// The second and third derivative of the same along a direction, which has an entry for each
  /// delayed term after those of the variables.
  std::pair<VectorXd, VectorXd> derivatives_along(const VectorXd& x, int period,
                                                  const VectorXd& direction);

  /// With angles brought into [0, period), or differences of angles around zero.
  [[nodiscard]] VectorXd wrapped(VectorXd x) const;
  [[nodiscard]] VectorXd centred(VectorXd difference) const;

  /// With delays, these take the place of the eigenvalues.
  std::optional<CharacteristicRoots> characteristic;

 private:
  struct Formulas;
  Equations(const Study& study, const Formulas& built);
  void cycle_residual(const VectorXd& x, int period, VectorXd& value, MatrixXd& jacobian);
  void chain(const MatrixXd& local, const MatrixXd& before);
  void read(const Tape& tape, VectorXd& value, MatrixXd& jacobian) const;

  const Study* study_;
  int n_, columns_;
  VariableSet separable_, logarithmic_;
  Conserved conserved_;
  Tape full_, reduced_, jets_, terms_;
  VectorXd point_, growth_;  // kept to spare allocations
  MatrixXd step_, moved_, product_;
  bool full_is_set_ = false;
  std::vector<double> parameters_, periods_;
};

}  // namespace lyapscan
