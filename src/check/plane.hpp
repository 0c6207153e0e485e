#pragma once

#include "check/check.hpp"

namespace lyapscan::checking {

/// Times the README's plane as a whole process on the CPU and on each card of the report, and times
/// the plain kernel on each card. A card's result must have the CPU's bits. The plane has
/// `most_side` cells each way, or fewer if a device would need too long.
void time_plane(Report& report, int most_side, const Narrator& say);

}  // namespace lyapscan::checking
