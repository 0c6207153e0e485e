// Works out how long a run would decide the cells that are undecided because their dips keep
// deepening. Near a heteroclinic cycle the depth of the dips grows in proportion to time.
#pragma once

#include "backend/backend.hpp"

namespace lyapscan {

/// The value of `extend` at which the dips of this cell would be deep enough for a verdict, or 0
/// for any other cell. It uses the reason and the range in a column of ResultRows.
double extension_for_deepening_dips(const Study& study, const Table& results, std::size_t column);

}  // namespace lyapscan
