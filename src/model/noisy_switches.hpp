// The switches and events of a flow with noise. Its step cannot be aimed at a surface, since that
// would favour some draws over others. So the step keeps the modes that it began with, and is
// corrected for the share of it that lies beyond a surface, on the chord between its ends. The
// derivative of that correction is the saltation matrix, and in the mean it gives the local time
// that a Brownian path spends on the surface.
//
// A switch in time alone is known in advance, so the stepper ends a step there.
#pragma once

#include <vector>

#include "expr/algebra.hpp"
#include "model/switches.hpp"

namespace lyapscan {

class NoisySwitches {
 public:
  using Nodes = std::vector<NodeId>;

  /// `end` gives the time and the delayed terms at the end of a step, which has the length `h`.
  NoisySwitches(Graph& graph, const SwitchedModel& model, Term h, Replacements end);

  /// Some formulas at the start of a step, with the modes that hold there.
  Nodes at_start(const Nodes& formulas);

  /// The state at the end of a step, from the `smooth` one that the first modes give. `drift` is
  /// the rate without noise, and `positive` marks the populations.
  Nodes corrected(const Nodes& smooth, const Nodes& drift, const std::vector<bool>& positive);

  /// The time until the next switch that depends on time alone. It is kNoNode if there is none.
  NodeId time_to_switch();

 private:
  Term at(NodeId id) { return {graph_, id}; }
  Term number(double value) { return at(graph_.constant(value)); }
  NodeId mode(std::size_t k) { return graph_.leaf(Op::kMode, static_cast<int>(k)); }
  Term value(NodeId formula, const Replacements& point);
  bool uses(NodeId formula, NodeId leaf) const;
  /// The point with this state, and with the modes that hold there.
  Replacements settled(Replacements point, const Nodes& state);
  /// The share of the step after switch k has changed, or 0 if it has not.
  Term share_beyond(std::size_t k, const Replacements& end);
  Nodes after_event(const Reset& reset, const Nodes& state, const Nodes& drift,
                    const std::vector<bool>& positive, const Replacements& end);

  Graph& graph_;
  const SwitchedModel& model_;
  Term h_;
  Term is_after_jump_;  // an earlier event has fired in this step
  Nodes state_;
  Replacements start_, end_;
};

}  // namespace lyapscan
