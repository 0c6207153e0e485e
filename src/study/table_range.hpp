// A table stays level beyond its first and last row. A run that outlasts a measured series would
// then report the attractor of a constant environment. These functions look at the arguments that
// follow from the time and the parameters, since those are known without an orbit.
#pragma once

#include <string>

#include "study/study.hpp"

namespace lyapscan {

/// Names each table that the run reads beyond its rows, or is empty.
std::string warning_of_short_tables(const Study& study);

/// Lowers `extend` until no extension outlasts a table that the plain run stays within.
void keep_extensions_within_tables(Study& study);

}  // namespace lyapscan
