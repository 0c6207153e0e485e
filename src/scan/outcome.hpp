#pragma once

#include <span>
#include <vector>

#include "backend/backend.hpp"

namespace lyapscan {

/// Tells the attractors of a study apart by columns of ResultRows.
class OutcomeJudge {
 public:
  using Column = std::span<const double>;

  /// `inputs` are the parameters that the columns share.
  OutcomeJudge(const Study& study, const std::vector<double>& inputs);

  /// False for orbits with no answer or no verdict, for cycles that do not attract, and in a system
  /// that preserves volume.
  [[nodiscard]] bool attracts(Column cell) const;

  /// Whether the cell's values are those of an exactly known cycle or equilibrium.
  [[nodiscard]] bool is_exact(Column cell) const;

  /// Whether `cell` ends on the cycle of `known`, at any phase. The kept points of `known` settle
  /// it if they cover the cycle; otherwise the mean and range do.
  [[nodiscard]] bool same_cycle(Column known, Column cell) const;

  /// Whether two orbits that are not cycles have a similar mean and range. Curves must match
  /// closely, chaos roughly.
  [[nodiscard]] bool similar(Column a, Column b) const;

  /// The mean of the kept points, weighted by how far the spike variable is above its least value.
  /// Another variable is high in it if it moves in phase with that one, and low if out of phase.
  [[nodiscard]] std::vector<double> phase_mean(Column cell) const;

  /// Whether that agrees between two orbits that are not cycles, to within its sampling error.
  [[nodiscard]] bool same_phase(Column a, Column b) const;

  /// The length against which differences in variable i are measured.
  [[nodiscard]] double extent(Column cell, int i) const;

 private:
  [[nodiscard]] bool close(Column known, int i, double a, double b) const;

  const Study& study_;
  ResultRows rows_;
  std::vector<double> periods_;
  std::vector<double> typical_;
};

}  // namespace lyapscan
