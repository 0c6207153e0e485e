#pragma once

#include "expr/graph.hpp"
#include "model/switches.hpp"

namespace lyapscan {

/// The reciprocal of the longest step that cannot pass over a smooth pulse; the constant 0 if the
/// equations can have none.
///
/// The error control sees only a step's stages, and between pulses a term such as exp(-u(t)) is
/// flat to rounding. But u is not, so a step may change it by only a share of its size, and the
/// steps shrink geometrically towards the pulse. A variable with a constant rate counts as time.
NodeId inverse_step_bound(const SwitchedModel& model, Graph& graph);

/// The same for the fronts and bumps of every variable. It costs another evaluation of the
/// equations, and is for those that are too steep for plain numbers.
NodeId inverse_step_bound_at_fronts(const SwitchedModel& model, Graph& graph);

}  // namespace lyapscan
