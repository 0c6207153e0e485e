// One step of a model with noise, as a map of the state and the step's draws.
//
// A flow dx = f dt + sum_k g_k o dW_k, in Stratonovich's form, is split in Strang's way (as by
// Ninomiya and Victoir, Appl. Math. Finance 15, 2008): each source's noise of half a step, the
// drift of a whole one, and the sources again in reverse. That has weak order 2. Each part is an
// ordinary flow, dx/ds = g_k dW_k or f, which takes a classical Runge-Kutta step. Where every g_ik
// is a multiple of x_i the noise moves log x_i, so the sign is kept.
//
// Demographic noise, which vanishes at 0 more slowly, has no such flow there. Its variable takes
// Ito's increment g_ik dW_k, of weak order 1, and stops at 0. With immigration it is the root of
// the variable that takes the increment, so the variable stays positive and keeps its mean.
//
// Delayed terms are read at the start, the middle and the end of the step. Switches and events are
// those of src/model/noisy_switches.hpp.
#pragma once

#include <vector>

#include "model/model.hpp"

namespace lyapscan {

/// Its formulas are in the graph of `map`. Draw `draws` of a flow is the step's length.
struct NoisyStep {
  static constexpr int kReadings = 3;  ///< of each of a flow's delayed terms

  Model map;
  bool continuous = false;
  int draws = 0, uniform_draws = 0;  ///< the uniform ones come first
  bool reaches_zero = false;         ///< whether a variable can be exactly 0 without underflow
  NodeId squared_rate = kNoNode;     ///< a rate is the reciprocal of a flow's shortest time scale
  std::vector<NodeId> variances;     ///< a unit of time; of the logarithm if `geometric`
  std::vector<NodeId> thresholds;
  std::vector<bool> geometric, has_threshold;
  std::vector<NodeId> times_to_switch;  ///< as NoisySwitches gives them

  /// The draws and a flow's step are the first constants.
  [[nodiscard]] int reserved_constants() const { return draws + (continuous ? 1 : 0); }
};

NoisyStep noisy_step(const Model& model);

}  // namespace lyapscan
