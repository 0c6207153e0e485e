#pragma once

#include "analysis/equilibria/equilibria.hpp"
#include "scan/orbit.hpp"

namespace lyapscan {

/// Adds what a phase portrait shows besides the orbits: the equilibria and, in two variables, each
/// one's change on a grid, whose zero contour is its nullcline. A forced model has neither.
void add_portrait(ResultWriter& file, const Orbits& orbits);

/// A file of just those. Throws RunError.
void write_equilibria(const Path& path, bool replace, const Study& study,
                      const std::vector<Equilibrium>& equilibria);

/// How many eigenvalues or characteristic roots a file has for each equilibrium.
std::size_t listed_roots(const Model& model);
/// Those of one equilibrium. NaN stands for one that it lacks, as with a conserved quantity.
std::vector<Complex> eigenvalues_in_file(const Equilibrium& equilibrium, const Model& model);

}  // namespace lyapscan
