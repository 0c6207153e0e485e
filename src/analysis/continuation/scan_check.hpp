// Checks a diagram against a scan, and completes it. An edge lies between two neighbouring cells
// that differ. Each needs a curve, or over one axis a point, or else a known reason for having
// none.
#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/continuation/windows.hpp"

namespace lyapscan {

/// Gives the follower of a cell's equilibrium or cycle, or null if that was not asked for.
using FollowerOf = std::function<Follower*(int period, double time)>;

/// Probes each edge that the diagram does not explain, which may add to it. Then it records the
/// reason for every edge in `found.check`, and warns of those that are still unexplained.
void check_against_scan(const Study& study, const Windows& windows, const FollowerOf& follower_of,
                        Bifurcations& found);

}  // namespace lyapscan
