// How closely a cycle can be known, as distances in which each variable's own size counts as 1.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

struct Accuracy {
  double candidate;  // a return this close is worth trying
  double settled;    // Newton's method has converged
  double resting;    // the orbit is on the cycle, as far as its arithmetic can tell
  double neutral;    // a multiplier this close to 1 in modulus neither attracts nor repels
};

// A flow's cycle is known to the accuracy of its steps. A map's cycle and an equilibrium are known
// to that of rounding.
LYAPSCAN_FN Accuracy accuracy(const Plan& plan, bool is_loop = Model::kFlow) {
  const double error = kGatheredTolerances * plan.tolerance;
  const double neutral = kNeutralTolerances * plan.tolerance;
  if (is_loop) return {max(+kCandidateOfFlow, error), error, neutral, neutral};
  if (kIsDouble<Model::Real>) return {kCandidate, kSettled, kResting, kNeutral};
  return {kCandidateInSingle, kSettledInSingle, kRestingInSingle, kNeutralInSingle};
}

}  // namespace lyapscan::kernel
