#pragma once

#include <vector>

#include "expr/graph.hpp"
#include "model/switches.hpp"

namespace lyapscan {

/// A switched model as a hybrid system: a field for each set of modes, guards that stay positive
/// while the modes hold, and what happens when one does not. The modes are the switches' levels,
/// then a 0 or 1 for each switch on which an orbit can slide.
///
/// Where both sides push towards a surface g = 0, the orbit follows the convex combination of their
/// fields that stays on it (Filippov, Differential Equations with Discontinuous Righthand Sides):
///
///   f = f+ + (f- - f+) g'+ / (g'+ - g'-).
///
/// Sliding on two surfaces at once is unique only if they do not interact. Otherwise the second is
/// not entered, and the orbit chatters. kernels/model.hpp describes each function.
struct HybridSystem {
  using Nodes = std::vector<NodeId>;

  int sliding_modes = 0;
  Nodes field;
  Nodes guards, guard_rates;
  Nodes gradient;                     ///< by the variables and the delayed terms
  Nodes crossed, settled, resettled;  ///< modes
  Nodes triggers;
  Nodes reset, projection;
};

/// The state leaves of `delayed_terms` terms follow the variables, and then those of their rates.
HybridSystem build_hybrid_system(const SwitchedModel& model, Graph& graph, int delayed_terms = 0);

}  // namespace lyapscan
