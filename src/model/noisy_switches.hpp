// The switches and events of a flow with noise. A step keeps the modes that it began with, and is
// then corrected for the share of it that lies beyond a surface. The derivative of that correction
// carries the tangent across.
//
// Where noise drives a surface's argument, the step cannot be aimed at it, since that would favour
// some draws over others. The stepper ends a step at any other surface.
#pragma once

#include <functional>
#include <vector>

#include "expr/algebra.hpp"
#include "model/switches.hpp"

namespace lyapscan {

class NoisySwitches {
 public:
  using Nodes = std::vector<NodeId>;

  /// The flow, in the modes of a SwitchedModel.
  struct Flow {
    Nodes drift;
    std::vector<Nodes> noises;  ///< the strengths of each source
    std::vector<bool> positive;
    int delayed_terms;  ///< whose leaves follow the variables, and then those of their rates
    Term h;             ///< the length of a step
    /// Gives the state, the time and the delayed terms at a share of the step, for a given state.
    std::function<Replacements(const Nodes& state, double share)> point_at;
  };

  NoisySwitches(const SwitchedModel& model, Flow flow);

  /// Some formulas at the start of a step, with the modes that hold there.
  Nodes at_start(const Nodes& formulas);

  /// The state at the end of a step, from the `smooth` one that the first modes give.
  Nodes corrected(const Nodes& smooth);

  /// The squares of the rates that the steps must resolve near the surfaces that noise drives.
  std::vector<Term> squared_rates();

  /// The time to the next surface that no noise drives, for those that the orbit will cross and
  /// for those on which it will slide. It is empty for a model without switches.
  Nodes times_to_switch();

 private:
  // A switch's argument at the start of a step.
  struct Surface {
    Term level, height;  // the height is that above the surface that lies ahead
    Term rate, rate_beyond;
    Term variance;
  };

  Term at(NodeId id) { return {graph_, id}; }
  Term number(double value) { return flow_.h.number(value); }
  Term is_positive(Term value) { return number(0).apply(Op::kLess, value); }
  NodeId mode(std::size_t k) { return graph_.leaf(Op::kMode, static_cast<int>(k)); }
  Term value(NodeId formula, const Replacements& point);
  [[nodiscard]] bool uses(NodeId formula, NodeId leaf) const;
  /// The point with this state, and with the modes that hold there.
  Replacements settled(const Nodes& state, double share);
  Surface surface(std::size_t k);
  /// The share of the step after switch k has changed, or 0 if it has not.
  Term share_beyond(std::size_t k, const Replacements& end);
  Nodes after_event(const Reset& reset, const Nodes& state);

  const SwitchedModel& model_;
  Flow flow_;
  Graph& graph_;
  Term has_jumped_;  // an earlier event has fired in this step
  Nodes state_;
  Replacements start_;
  std::vector<Surface> surfaces_;
};

}  // namespace lyapscan
