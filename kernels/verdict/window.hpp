// The verdict on an orbit that ran to the end of its window without reaching a cycle.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/verdict/forcing.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// What the variables did over the window.
struct Trends {
  U64 fading = 0;           // a bit for each variable that tends to zero
  bool recovering = false;  // a population is in a deep dip, or spent a whole block in one
  bool dipped = false;      // a population fell to a millionth of its greatest value
  bool drifting = false;    // an end of a range is still moving one way
  bool moving = false;      // a variable that does not fade still changes
};

struct WindowEvidence {
  bool flow;
  Forcing forcing;
  Sign first, second;  // of the two largest exponents
  Trends trends;
  double steps;        // in the window
  bool chaos_lasted;   // the tangent still grew in its last quarter
  bool nearly_closes;  // a flow came back to within a candidate's distance in a few returns
};

LYAPSCAN_FN Regime judge_window(const WindowEvidence& window) {
  const Trends& trends = window.trends;
  const bool contracts = window.first == Sign::kNegative;
  const bool forced = window.forcing != Forcing::kNone;
  if (forced && contracts && !trends.moving && !trends.recovering) return Regime::kFixedPoint;
  if (trends.drifting || !trends.moving) return Regime::kUndecided;
  if (window.first == Sign::kPositive && window.chaos_lasted) {
    return window.second == Sign::kPositive ? Regime::kHyperchaotic : Regime::kChaotic;
  }

  // With fewer steps, absence of growth is no evidence.
  const double fewest_steps = window.flow ? 3000 : 500;
  if (trends.recovering || window.steps < fewest_steps) return Regime::kUndecided;
  // A contracting orbit follows its forcing. If that repeats, this is a cycle that was not
  // confirmed.
  if (contracts && window.forcing == Forcing::kQuasiperiodic) return Regime::kQuasiperiodic;
  if (window.first != Sign::kZero || window.forcing == Forcing::kIrregular)
    return Regime::kUndecided;
  if (!window.flow) return Regime::kQuasiperiodic;

  // A flow's own direction accounts for one zero, and alone that is a cycle that was not confirmed.
  // On an orbit that nearly closes a further zero is a cycle at a bifurcation, rather than a torus.
  return (forced || window.second == Sign::kZero) && !window.nearly_closes ? Regime::kQuasiperiodic
                                                                           : Regime::kUndecided;
}

}  // namespace lyapscan::kernel
