// The verdict on the realisations of a model with noise. Such an orbit has no cycle and no torus,
// so only the signs of its exponents count.
#pragma once

#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/verdict.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// A mean over the realisations, with its standard error.
struct Sampled {
  double mean, error;

  [[nodiscard]] LYAPSCAN_FN bool is_significant() const {
    return abs(mean) > kSignificance * error;
  }
};

// What one variable did in the realisations.
struct SampledVariable {
  Sampled log_change;  // over the window, or over its second half
  bool is_of_half_window;
  bool always_falls, always_ends_at_zero;
};

struct EnsembleEvidence {
  const Sampled* exponents;  // in descending order
  int exponent_count;
  const SampledVariable* variables;
  int variable_count;
  Sampled drift;  // of the largest exponent, from the first half of the window to the second
  double duration;
  bool has_coarse_step;  // some realisation had a step above kCoarseStep
};

// What a short transient adds to each exponent. More realisations do not reduce it.
LYAPSCAN_FN double transient_bias(const EnsembleEvidence& evidence) {
  const Sampled& drift = evidence.drift;
  return drift.is_significant() && is_finite(drift.mean) ? abs(drift.mean) : 0;
}

LYAPSCAN_FN Sign sign_of_exponent(const EnsembleEvidence& evidence, int k) {
  if (k >= evidence.exponent_count) return Sign::kNegative;
  const Sampled& exponent = evidence.exponents[k];
  // Among several directions, a neutral one still ends a little longer or shorter than it began.
  // A single one has only its rounding.
  const double of_ends =
      (evidence.variable_count > 1 ? +kEndEffect : +kZeroGrowth) / evidence.duration;
  const double least = max(kSignificance * exponent.error + transient_bias(evidence), of_ends);
  return exponent.mean > least    ? Sign::kPositive
         : exponent.mean < -least ? Sign::kNegative
                                  : Sign::kZero;
}

// Growth without bound stretches the tangent too, and is no chaos.
LYAPSCAN_FN bool grows_without_bound(const EnsembleEvidence& evidence) {
  const double growth = evidence.exponents[0].mean * evidence.duration;
  for (int i = 0; i < evidence.variable_count; ++i) {
    const Sampled& change = evidence.variables[i].log_change;
    if (change.mean > kUnboundedShare * growth && change.is_significant()) return true;
  }
  return false;
}

LYAPSCAN_FN bool dies_out(const SampledVariable& variable) {
  const double least_fall = variable.is_of_half_window ? kLeastFall / 2 : +kLeastFall;
  return variable.always_ends_at_zero ||
         (variable.always_falls && variable.log_change.is_significant() &&
          variable.log_change.mean < -least_fall);
}

LYAPSCAN_FN Verdict classify(const EnsembleEvidence& evidence) {
  const Sign first = sign_of_exponent(evidence, 0);
  if (evidence.has_coarse_step) return {Regime::kUndecided, Doubt::kCoarseStep};
  if (first == Sign::kNegative) return {Regime::kNoisyStable};
  if (first == Sign::kPositive && !grows_without_bound(evidence))
    return {kind_of_chaos(sign_of_exponent(evidence, 1))};
  const bool is_settling = first == Sign::kPositive || transient_bias(evidence) > 0;
  return {Regime::kUndecided, is_settling ? Doubt::kSettling : Doubt::kWeakExponent};
}

}  // namespace lyapscan::kernel
