// The verdict on a cycle that Newton's method has found. The cycle exists, so the question is
// whether the orbit is bound to stay on it.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/verdict.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// The traces of a lap's derivative and of its square. Both are free of units.
struct Traces {
  double first = 0, square = 0;
};

// A lower bound on the largest modulus among `count` multipliers that have these traces. It is
// exact for one or two multipliers.
LYAPSCAN_COLD double least_spectral_radius(const Traces& traces, int count) {
  const double mean = abs(traces.first) / count;
  if (count != 2) return max(mean, sqrt(abs(traces.square) / count));
  const double spread = traces.square / 2 - mean * mean;  // the square of half their difference
  return spread > 0 ? mean + sqrt(spread) : sqrt(mean * mean - spread);
}

struct CycleEvidence {
  double margin;   // -ln of the largest Floquet multiplier that decides stability
  double neutral;  // a margin within this neither attracts nor repels
  int laps;        // how often this cycle fits into the one that the orbit suggested
  // How much the derivative over those laps differs between the orbit and the cycle.
  double nonlinearity;
  bool moves;          // it is no fixed point or equilibrium
  bool orbit_returns;  // the orbit itself closes, to the accuracy of its arithmetic
  bool is_at_rest;     // the orbit closes bit for bit, or closes and no attracting cycle was found
  bool is_held_exactly;  // the orbit would stay even on a cycle that repels
};

LYAPSCAN_FN bool attracts(const CycleEvidence& cycle) { return cycle.margin > cycle.neutral; }

// The regime is undecided if the orbit may yet leave the cycle.
LYAPSCAN_FN Verdict classify(const CycleEvidence& cycle) {
  const Regime regular = cycle.moves ? Regime::kPeriodic : Regime::kFixedPoint;
  if (attracts(cycle)) {
    const double contraction = 1 - exp(-cycle.margin * cycle.laps);
    if (cycle.orbit_returns || cycle.nonlinearity <= kNearlyLinear * contraction) return {regular};
  } else if (cycle.is_at_rest) {
    if (cycle.margin >= -cycle.neutral) return {regular};
    if (cycle.margin < -cycle.neutral && cycle.is_held_exactly) return {Regime::kUnstableCycle};
  }
  return {Regime::kUndecided, Doubt::kSettling};
}

}  // namespace lyapscan::kernel
