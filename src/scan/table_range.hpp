// A table stays level beyond its first and last row. A run that outlasts a measured series would
// then report the attractor of a constant environment, which the user must be told.
#pragma once

#include <string>

#include "study/study.hpp"

namespace lyapscan {

/// Names each table that the run reads beyond its rows, or is empty. It looks at the arguments that
/// follow from the time and the parameters, since those are known without an orbit.
std::string warning_of_short_tables(const Study& study);

}  // namespace lyapscan
