#pragma once

#include "analysis/equilibria/equilibria.hpp"
#include "scan/orbit.hpp"

namespace lyapscan {

/// Adds what a phase portrait shows besides the orbits: the equilibria and, in two variables, each
/// one's change on a grid, whose zero contour is its nullcline. A forced model has neither.
void add_portrait(ResultFile& file, const Orbits& orbits);

/// A file of just those. Throws RunError.
void write_equilibria(const Path& path, bool replace, const Study& study,
                      const std::vector<Equilibrium>& equilibria);

}  // namespace lyapscan
