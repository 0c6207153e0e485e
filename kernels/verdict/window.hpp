// The verdict on an orbit that ran to the end of its window without reaching a cycle.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/verdict/forcing.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// What the variables did over the window.
struct Trends {
  U64 fading = 0;             // a bit for each variable that tends to zero
  bool cohort_fades = false;  // a year class does, which moves from variable to variable
  bool recovering = false;    // a population is in a deep dip, or spent a whole block in one
  bool dipped = false;        // a population fell to a millionth of its greatest value
  bool drifting = false;      // an end of a range is still moving one way
  bool moving = false;        // a variable that does not fade still changes
};

struct WindowEvidence {
  bool flow;
  Forcing forcing;
  Sign first, second;  // of the two largest exponents
  Trends trends;
  bool chaos_lasted;     // the tangent still grew in its last quarter
  bool nearly_closes;    // it came back to its start
  bool averaged;         // the window ended with weighted averages
  bool on_torus;         // they showed one
  bool heteroclinic;     // the dips showed such a cycle
  bool synchrony_broke;  // which rounding had made
};

struct WindowVerdict {
  Regime regime;
  Doubt doubt = Doubt::kNone;
};

LYAPSCAN_FN Doubt doubt_without_chaos(const WindowEvidence& window) {
  const bool contracts = window.first == Sign::kNegative;
  if (window.trends.recovering) return Doubt::kDeepDip;
  if (window.forcing == Forcing::kIrregular) return Doubt::kIrregularForcing;
  if (window.trends.drifting || !window.trends.moving) return Doubt::kSettling;
  if (window.first == Sign::kPositive) return Doubt::kChaosEnded;
  if (contracts && window.forcing == Forcing::kQuasiperiodic) return Doubt::kNotSmooth;
  // A flow's own direction accounts for one zero.
  const bool loop = window.flow && window.forcing == Forcing::kNone &&
                    window.first == Sign::kZero && window.second == Sign::kNegative;
  if (contracts || loop) return Doubt::kLongCycle;
  if (window.nearly_closes) return Doubt::kNeutral;
  return window.averaged && window.first == Sign::kZero ? Doubt::kNotSmooth : Doubt::kWeakExponent;
}

LYAPSCAN_FN WindowVerdict judge_window(const WindowEvidence& window) {
  const Trends& trends = window.trends;
  if (window.heteroclinic) return {Regime::kHeteroclinic};
  if (window.synchrony_broke) return {Regime::kUndecided, Doubt::kSynchrony};
  const bool forced = window.forcing != Forcing::kNone;
  if (forced && window.first == Sign::kNegative && !trends.moving && !trends.recovering)
    return {Regime::kFixedPoint};
  // An orbit that nearly closes is a cycle at a bifurcation, or one of a family.
  if (window.on_torus && trends.moving && !trends.recovering && !window.nearly_closes)
    return {Regime::kQuasiperiodic};
  if (window.first == Sign::kPositive && window.chaos_lasted && trends.moving && !trends.drifting)
    return {window.second == Sign::kPositive ? Regime::kHyperchaotic : Regime::kChaotic};
  return {Regime::kUndecided, doubt_without_chaos(window)};
}

}  // namespace lyapscan::kernel
