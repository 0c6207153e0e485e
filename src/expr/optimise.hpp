#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace lyapscan {

/// Copies expressions into `target` in a form that is cheaper to evaluate, and returns their roots.
///
/// Only the argument of `exp` is rearranged, since only its absolute error matters: it becomes a
/// sum of terms whose coefficients depend on parameters alone. Elsewhere the operations stay as
/// written, so that an exact zero such as 1 - x/K at x = K survives.
std::vector<NodeId> optimise(const Graph& source, std::span<const NodeId> roots, Graph& target);

/// Optimised expressions with some of their leaves replaced.
std::vector<NodeId> substitute(Graph& graph, std::span<const NodeId> roots,
                               Replacements replacements);

}  // namespace lyapscan
