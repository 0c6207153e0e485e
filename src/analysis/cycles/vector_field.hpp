#pragma once

#include <map>

#include "analysis/equilibria/conserved.hpp"
#include "analysis/equilibria/equations.hpp"

namespace lyapscan::cycles {

/// A smooth flow and its derivatives. Populations can be taken as logarithms, which keeps them
/// positive and accurate however small they get. Parameters are shares of the study's axes.
class VectorField {
 public:
  /// Throws InputError if the flow has switches or events.
  VectorField(const Study& of_study, Conserved held);

  const Study& study;
  const int n, axes;
  const Conserved conserved;

  /// The variables of this state that can be logarithms.
  [[nodiscard]] VariableSet populations(const VectorXd& state) const;
  [[nodiscard]] VectorXd coordinates(VectorXd state, VariableSet logarithmic) const;
  [[nodiscard]] VectorXd state(VectorXd coordinates, VariableSet logarithmic) const;
  /// The size of a variable, in its coordinate.
  [[nodiscard]] double unit(int i, VariableSet logarithmic) const;

  void enter(const double* shares, VariableSet logarithmic);
  /// Sets `rate`, and `jacobian` with columns for the state, the axes and the time.
  void evaluate(const double* coordinates, double time);
  VectorXd rate;
  MatrixXd jacobian;

  /// Of each angle; 0 for other variables.
  [[nodiscard]] const std::vector<double>& wraps() const { return wraps_; }
  /// Of one part of the forcing. Any cycle's time is a fixed multiple of it.
  [[nodiscard]] double forcing_period(const double* shares);

 private:
  [[nodiscard]] std::vector<double> inputs_at(const double* shares) const;
  Tape& tape_for(VariableSet logarithmic);

  Graph graph_;
  std::vector<NodeId> rates_, growth_rates_;  // the second are kNoNode but for populations
  std::map<VariableSet, Tape> tapes_;
  std::optional<Tape> forcing_;
  int forcing_part_ = -1;
  Tape* tape_ = nullptr;
  VariableSet logarithmic_ = 0;
  VectorXd state_, stretch_;
  std::vector<double> wraps_;
};

}  // namespace lyapscan::cycles
