// The formulas of a flow's Taylor step, for kernels/steppers/flow/taylor_step.hpp. Over a step of
// length h, x(t + s h) = sum x_k s^k, where x_(k+1) = h f_k / (k + 1).
#pragma once

#include <span>
#include <vector>

#include "codegen/taylor_orders.hpp"
#include "expr/series.hpp"

namespace lyapscan {

class FlowSeries {
 public:
  /// `entries` are those of the Jacobian that vary.
  FlowSeries(Graph& graph, std::span<const NodeId> equations, std::span<const NodeId> entries);

  /// The rate, x_1 to x_p, and then, if `linear`, what else the tangent's series need.
  [[nodiscard]] std::vector<NodeId> terms(bool linear) const;

  /// Above 1, the step may pass a steep front or a narrow bump that the series cannot foresee.
  [[nodiscard]] NodeId approach() const { return approach_; }

  /// Terms 1 to kTangentOrder of the solution of dv/dt = `rates`, which are formulas in v and the
  /// entries. The results are formulas in v, and in `terms` in place of the entries.
  [[nodiscard]] std::vector<NodeId> of_tangent(std::span<const NodeId> rates) const;

 private:
  Term stored(Term coefficient);

  Graph& graph_;
  std::vector<NodeId> terms_;
  std::size_t state_terms_ = 0;
  NodeId approach_ = kNoNode;
  std::vector<std::vector<Term>> entries_;  // by order
};

}  // namespace lyapscan
