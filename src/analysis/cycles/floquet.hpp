#pragma once

#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

/// The Floquet multipliers, the largest first, but for the 1 along an autonomous flow's own
/// direction and those of conserved quantities.
std::vector<Complex> multipliers_of(VectorField& field, const Cycle& cycle);

/// The absent population that neither grows nor declines over this cycle, if there is one.
std::optional<int> invader_of(VectorField& field, const Cycle& cycle);

}  // namespace lyapscan::cycles
