#pragma once

#include <map>

#include "analysis/cycles/calendar.hpp"
#include "analysis/equilibria/conserved.hpp"
#include "analysis/equilibria/equations.hpp"

namespace lyapscan::cycles {

/// A smooth flow, its impulses, and their derivatives. Populations can be taken as logarithms,
/// which keeps them positive and accurate however small they get. Parameters are shares of the
/// study's axes.
class VectorField {
 public:
  /// Throws InputError if the flow has switches, or events on a condition.
  VectorField(const Study& of_study, Conserved held);

  const Study& study;
  const int n, axes;
  const Conserved conserved;
  std::optional<Calendar> calendar;  ///< of a forced flow; it follows `enter`

  /// The variables of this state that can be logarithms.
  [[nodiscard]] VariableSet populations(const VectorXd& state) const;
  /// The populations that are 0 in this state, and that no impulse brings back.
  [[nodiscard]] VariableSet absent(const VectorXd& state) const;
  [[nodiscard]] VectorXd coordinates(VectorXd state, VariableSet logarithmic) const;
  [[nodiscard]] VectorXd state(VectorXd coordinates, VariableSet logarithmic) const;
  /// The size of a variable, in its coordinate.
  [[nodiscard]] double unit(int i, VariableSet logarithmic) const;

  void enter(const double* shares, VariableSet logarithmic);
  /// Sets `rate`, and `jacobian` with columns for the state, the axes and the time.
  /// For an event, `rate` is the jump of the coordinates.
  void evaluate(const double* coordinates, double time, int event = kNoEvent);
  VectorXd rate;
  MatrixXd jacobian;

  /// Of each angle; 0 for other variables.
  [[nodiscard]] const std::vector<double>& wraps() const { return wraps_; }

 private:
  [[nodiscard]] std::vector<NodeId> jump_of(const std::vector<NodeId>& reset,
                                            VariableSet logarithmic);
  Tape tape_with_slopes(const std::vector<NodeId>& values);
  std::vector<Tape>& tapes_for(VariableSet logarithmic);

  Graph graph_;
  std::vector<NodeId> rates_, growth_rates_;  // the second are kNoNode but for populations
  std::vector<std::vector<NodeId>> resets_;   // by event
  VariableSet can_be_absent_ = 0;
  std::map<VariableSet, std::vector<Tape>> known_tapes_;
  std::vector<Tape>* tapes_ = nullptr;  // the flow's, and then each event's
  VariableSet logarithmic_ = 0;
  VectorXd state_, stretch_;
  std::vector<double> wraps_;
};

}  // namespace lyapscan::cycles
