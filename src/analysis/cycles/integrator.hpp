// Orbits in the form of cycles, as first guesses for Newton's method.
#pragma once

#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

/// A cycle that is constant at one state, on an even mesh. The field enters its parameters.
Cycle resting_at(VectorField& field, const std::vector<double>& parameters, const VectorXd& state,
                 int pieces, double time);

/// An orbit, one collocation piece at a time.
class Integrator {
 public:
  /// `piece` rests at the start, with one piece and the time 1.
  Integrator(VectorField& field, Cycle piece);

  [[nodiscard]] double now() const { return times_.back(); }
  [[nodiscard]] VectorXd state() const;

  /// These return false if the orbit cannot be followed.
  bool step(double until);
  bool run(double until);
  /// Runs a forced flow through the next period of its forcing, with its impulses.
  bool run_period(const Calendar& calendar);

  /// The orbit so far, taken for a cycle.
  [[nodiscard]] Cycle closed() const;

 private:
  bool solve(double end);
  void add_straight_piece(const VectorXd& change);

  VectorField& field_;
  Cycle piece_;
  std::vector<double> times_ = {0}, nodes_;
  std::vector<int> segment_ends_;  // as counts of pieces
  int periods_ = 0;
  double step_ = 1e-6;  // a safe start; it can double with each step
};

}  // namespace lyapscan::cycles
