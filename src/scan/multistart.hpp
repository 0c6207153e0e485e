#pragma once

#include "backend/scanner.hpp"

namespace lyapscan {

struct BasinTally {
  std::vector<double> outcome;  ///< the results of the first orbit that reached the attractor
  std::vector<double> phase;    ///< from OutcomeJudge::phase_mean
  std::size_t first;            ///< the column of that orbit
  double starts = 0;            ///< the orbits that reached it, but for the study's own
};

/// The study's settings with some kept points. Those tell apart attractors that differ only in the
/// phases of their variables.
Settings settings_for_starts(const Study& study);

/// The attractors of some orbits at one cell's `inputs`. The first orbit is the study's own.
std::vector<BasinTally> find_attractors(const Study& study, const std::vector<double>& inputs,
                                        const Table& orbits);

/// Throws InputError unless the study has a box to draw starts from.
void check_starts(const Study& study);

/// Follows each cell from its own initial state and from `starts` seeded others, the same in every
/// cell. The results are those of its own, followed by ShareRows.
std::unique_ptr<Backend> open_multistart(const Scanner& scanner, const Study& study);

}  // namespace lyapscan
