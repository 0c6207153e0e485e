// With a delay or many variables, the means of a cycle are averages over time, and not over whole
// laps. They are rough if the window holds few laps, so such a run is extended. This finds the
// cycles for which even the longest window that `extend` allows may be too short.
#pragma once

#include <string>

#include "backend/backend.hpp"

namespace lyapscan {

/// Whether the means of this model's cycles are averages over time.
bool averages_cycles_over_time(const Model& model);

/// It uses the regime, the period and the cycle time in a column of ResultRows.
bool has_few_laps(const Study& study, const Table& results, std::size_t column);

/// Says that so many results have few laps, and what to do about it. It is empty for 0.
std::string warning_of_few_laps(std::size_t cells);

}  // namespace lyapscan
