// The verdict on a cycle that Newton's method found: is the orbit bound to stay on it?
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/exponential.hpp"

namespace lyapscan::kernel {

// The derivative of a lap may differ by this share of its contraction between an orbit and a cycle.
constexpr double kNearlyLinear = 0.25;

// Of a lap's derivative and of its square. Both are free of units.
struct Traces {
  double first = 0, square = 0;
};

// No more than the largest modulus among `count` multipliers with these traces; for one or two,
// equal to it.
LYAPSCAN_COLD double least_spectral_radius(const Traces& traces, int count) {
  const double mean = abs(traces.first) / count;
  if (count != 2) return max(mean, sqrt(abs(traces.square) / count));
  const double spread = traces.square / 2 - mean * mean;  // the square of half their difference
  return spread > 0 ? mean + sqrt(spread) : sqrt(mean * mean - spread);
}

struct CycleEvidence {
  double margin;   // -log of the largest Floquet multiplier that decides stability
  double neutral;  // a margin within this neither attracts nor repels
  int laps;        // of this cycle, in the one that the orbit suggested
  // How much the derivative over those laps differs between the orbit and the cycle.
  double nonlinearity;
  bool is_suggested;   // it is that cycle, rather than a shorter one beside it
  bool orbit_returns;  // the orbit itself closes, to the accuracy of its arithmetic
  bool at_rest;        // and nothing better was found, or it closes bit for bit
  bool held_exactly;   // so that it stays even if the cycle repels
};

enum class CycleVerdict { kRefused, kTryLongerPeriod, kAccepted };

LYAPSCAN_FN CycleVerdict judge_cycle(const CycleEvidence& cycle) {
  if (is_nan(cycle.margin)) return CycleVerdict::kRefused;
  const bool attracts = cycle.margin > cycle.neutral;
  // Just after a flip the shorter cycle is still close, but repels.
  if (!attracts && !cycle.is_suggested) return CycleVerdict::kTryLongerPeriod;

  // The orbit is in the cycle's basin if the dynamics between the two is as good as linear.
  const double contraction = 1 - exp(-cycle.margin * cycle.laps);
  const bool in_basin =
      attracts && (cycle.orbit_returns || cycle.nonlinearity <= kNearlyLinear * contraction);
  const bool stays =
      cycle.at_rest && !attracts && (cycle.margin >= -cycle.neutral || cycle.held_exactly);
  return in_basin || stays ? CycleVerdict::kAccepted : CycleVerdict::kRefused;
}

// `moves` is false for a fixed point or an equilibrium.
LYAPSCAN_FN Regime regime_of_cycle(const CycleEvidence& cycle, bool moves) {
  if (cycle.margin < -cycle.neutral) return Regime::kUnstableCycle;
  return moves ? Regime::kPeriodic : Regime::kFixedPoint;
}

}  // namespace lyapscan::kernel
