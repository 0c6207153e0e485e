#pragma once

#include <memory>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/continuation/windows.hpp"

namespace lyapscan {

/// Adds a flow's cycles up to the `longest` period to its equilibria in `found`: over one axis
/// their branches and points, and over two the curves of those. The result can add more later.
/// Cycles start from Hopf points, from the `windows` of a scan, and from orbits with scattered
/// starts that the `scanner` follows. Either of the last two may be null. Throws InputError.
std::unique_ptr<Follower> follow_cycles(const Study& study, const Conserved& conserved, int longest,
                                        const Windows* windows, const Scanner* scanner,
                                        Bifurcations& found);

}  // namespace lyapscan
