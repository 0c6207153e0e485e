#pragma once

#include <vector>

#include "expr/graph.hpp"
#include "model/model.hpp"

namespace lyapscan {

/// How a model depends on time, as formulas in the parameters, since any of those may be an axis.
/// Where they use `t`, it is the end of the run.
struct ForcingFormulas {
  /// Of each wave, sawtooth and train of impulses; 0 where it has no effect.
  std::vector<NodeId> periods;
  /// Not 0 if something else depends on time.
  NodeId irregular = kNoNode;
  /// When that stops changing, if it is only switched on or off; else kNever.
  NodeId steady_from = kNoNode;
  /// The study's `forcing_period`, or 0.
  NodeId declared = kNoNode;

  static constexpr double kNever = 1e18;
};

/// The formulas go into `target`, optimised.
ForcingFormulas read_forcing(const Model& model, Graph& target);

}  // namespace lyapscan
