#pragma once

#include "analysis/continuation/windows.hpp"
#include "analysis/cycles/branch_tree.hpp"

namespace lyapscan::cycles {

/// Looks for cycles on one line along an axis, and adds their branches to its tree. Over two axes
/// the other one is `held` at a share of its range.
///
/// One initial state shows one attractor in each cell, so the line is scanned from several. Where
/// an orbit finds no cycle, the unstable ones that it winds round are tried instead. The diagram of
/// a small window then has the branches that a wider one would have followed into it.
void seed_line(VectorField& field, const Scanner& scanner, int axis, double held, int longest,
               BranchTree& tree);

}  // namespace lyapscan::cycles
