#pragma once

#include <span>
#include <vector>

#include "model/graph.hpp"

namespace lyapscan {

/// The derivative of each root with respect to the leaf `variable`, added to the graph, which must
/// come from `optimise`. A jump (`if`, `floor`, `mod`) counts as having no slope of its own.
std::vector<NodeId> differentiate(Graph& graph, std::span<const NodeId> roots, NodeId variable);

}  // namespace lyapscan
