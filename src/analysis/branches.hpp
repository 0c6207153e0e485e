#pragma once

#include "analysis/bifurcations.hpp"

namespace lyapscan {

/// `find_bifurcations` over a study's one axis. Branches are looked for at `slices` values of it.
Bifurcations follow_branches(const Study& study, int period, int slices);

/// `find_bifurcations` over two axes.
Bifurcations follow_curves(const Study& study, int period);

/// Adds a point unless one of its type is already at that place.
void add_point(Bifurcations& found, const Study& study, BifurcationPoint point);

}  // namespace lyapscan
