#pragma once

#include "analysis/continuation/bifurcations.hpp"

namespace lyapscan {

/// Replaces each cluster of nearly equal points by one warning, and each run of like warnings by
/// its first few and a count. Such points come from rounding or from a degenerate model.
void condense_repeats(Bifurcations& found, const Study& study);

}  // namespace lyapscan
