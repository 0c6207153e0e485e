#pragma once

#include <memory>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/continuation/follower.hpp"

namespace lyapscan {

constexpr const char* kDelayTooLong =
    "at some equilibria a delay spans too many of the model's time scales, so they are not "
    "followed";

/// Adds to `found` the branches of equilibria, and of a map's cycles, over a study's one axis. They
/// are looked for at `slices` values of it. The result can add more to `found` later.
std::unique_ptr<Follower> follow_branches(const Study& study, const Conserved& conserved,
                                          const BifurcationSearch& search, int slices,
                                          Bifurcations& found);

/// The same for the curves of their bifurcations over two axes.
std::unique_ptr<Follower> follow_curves(const Study& study, const Conserved& conserved,
                                        const BifurcationSearch& search, Bifurcations& found);

}  // namespace lyapscan
