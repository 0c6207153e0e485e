#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace lyapscan {

/// The derivative of each root with respect to the leaf `variable`, added to the graph, which must
/// come from `optimise`. A jump (`if`, `floor`, `mod`) counts as having no slope of its own.
std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId variable);

/// The rate of change of each root, when some leaves change at the given `rates`.
std::vector<NodeId> differentiate_along(Graph& graph, std::span<const NodeId> roots,
                                        const Replacements& rates);

}  // namespace lyapscan
