// How closely a cycle can be known, as distances in which each variable's own size counts as 1.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"

namespace lyapscan::kernel {

struct Accuracy {
  double candidate;  // a return this close is worth trying
  double settled;    // Newton's method has converged
  double resting;    // the orbit is on the cycle, as far as its arithmetic can tell
  double neutral;    // a multiplier this close to 1 in modulus neither attracts nor repels
};

// A flow's loop is known to the accuracy of its integration, anything else to that of rounding.
LYAPSCAN_FN Accuracy accuracy(const Plan& plan, bool loop = Model::kFlow) {
  const double error = plan.tolerance;
  if (loop) return {max(1e-3, 30 * error), 30 * error, 100 * error, 100 * error};
  return kIsDouble<Model::Real> ? Accuracy{1e-6, 1e-10, 1e-12, 1e-11}
                                : Accuracy{1e-4, 1e-4, 1e-6, 1e-5};
}

}  // namespace lyapscan::kernel
