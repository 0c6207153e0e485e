#pragma once

#include "analysis/continuation/bifurcations.hpp"

namespace lyapscan {

constexpr const char* kDelayTooLong =
    "at some equilibria a delay spans too many of the model's time scales, so they are not "
    "followed";

/// `find_bifurcations` over a study's one axis. Branches are looked for at `slices` values of it.
Bifurcations follow_branches(const Study& study, const Conserved& conserved,
                             const BifurcationSearch& search, int slices);

/// `find_bifurcations` over two axes.
Bifurcations follow_curves(const Study& study, const Conserved& conserved,
                           const BifurcationSearch& search);

}  // namespace lyapscan
