#pragma once

#include "analysis/continuation/bifurcations.hpp"

namespace lyapscan {

/// Adds a flow's cycles to its equilibria in `found`: over one axis their branches and points, and
/// over two the curves of those. Throws InputError.
void follow_cycles(const Study& study, const Conserved& conserved, const BifurcationSearch& search,
                   Bifurcations& found);

}  // namespace lyapscan
