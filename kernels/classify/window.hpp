// The verdict on an orbit that has reached the end of a window, and whether a longer run could
// change it.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/invariant_sets.hpp"
#include "kernels/classify/returns.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/torus.hpp"
#include "kernels/classify/verdict.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

// A verdict, with what the life cycle needs to report it.
struct WindowVerdict : Verdict {
  Survival survival;
  Metric metric = Metric::kFixed;  // in which the exponents are to be measured
  bool is_drifting = false;        // the window is not that of one attractor
  bool stretches = false;          // the largest exponent is positive
  bool names_extinct = false;      // the populations that fade may be reported as extinct
  bool is_weighted = false;        // the weighted averages are better than the plain ones
  bool has_laps = false;           // it is a cycle whose period the returns give
  int zeros = 0;                   // how many of the leading exponents are exactly zero
};

// What the variables that survive do.
struct Motion {
  bool moves = false;
  bool drifts = false;  // an end of a range is still moving one way
};

// A forced orbit can rest for long between two kicks, so it is judged over half the window.
LYAPSCAN_COLD bool variable_moves(const Window& window, int i) {
  if (window.forcing == Forcing::kNone) return window.last_range(i) > 0;
  const int first = window.last / 2 + 1;
  const double noise = window.is_flow     ? window.tolerance
                       : window.is_single ? +kRestingInSingle
                                          : +kResting;
  return window.forcing_period > window.length() / 2 ||
         window.range(i, first) > noise * abs(window.high(i, first).greatest());
}

LYAPSCAN_COLD Motion motion_of(const Window& window) {
  Motion motion;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    if (window.fades(i)) continue;
    motion.moves = motion.moves || variable_moves(window, i);
    motion.drifts = motion.drifts || window.range_drifts(i);
  }
  return motion;
}

// Lengths are relative only where deep dips swamp the estimate in fixed units. Relative lengths
// would hide the exponent of a cohort or a population that is dying out.
LYAPSCAN_COLD Metric choose_metric(const Window& window, const Survival& survival) {
  if (survival.loses_cohort || survival.is_new_extinction) return Metric::kFixed;
  const bool is_swamped =
      survival.has_dipped && window.growth(0, Metric::kFixed).scatter() >
                                 2 * window.growth(0, Metric::kRelative).scatter();
  return is_swamped || survival.is_recovering ? Metric::kRelative : Metric::kFixed;
}

// The signs of the two largest exponents, and whether the growth has gone on to the end.
struct Stretching {
  Sign first, second;
  bool has_lasted;
};

LYAPSCAN_COLD Stretching stretching_of(const Window& window, const Survival& survival,
                                       Metric metric) {
  Estimate first = estimate(window.growth(0, metric));
  Estimate second = {-infinity<double>(), 0, Sign::kNegative};
  LYAPSCAN_ROLLED for (int k = 1; k < window.direction_count; ++k) {
    const Estimate own = estimate(window.growth(k, metric));
    if (own.growth > first.growth) {
      second = first;
      first = own;
    } else if (own.growth > second.growth) {
      second = own;
    }
  }
  const auto lasts = [](const Series& growth) {
    return growth.change(4) > kLastingShare * growth.change();
  };
  // Chaos that has died down on a curve has stopped growing, while a deep dip only pauses it.
  bool has_lasted = survival.has_dipped || lasts(window.growth(0, metric));
  // In relative lengths, a first vector that began during a dip can take long to turn into the
  // unstable direction. Until then the second grows in its place, and one exponent would pass for
  // two.
  if (window.direction_count > 1 && metric == Metric::kRelative) {
    const Series of_second = window.growth(1, metric);
    has_lasted = has_lasted && (estimate(of_second).sign != Sign::kPositive || lasts(of_second));
  }
  return {first.sign, second.sign, has_lasted};
}

// The regime of an orbit that was seen at rest, where Newton's method could not say what it is.
LYAPSCAN_COLD Verdict classify_rest(const Window& window, Sign largest) {
  if (largest == Sign::kNegative && window.growth(0).change(4) < 0) return {Regime::kFixedPoint};
  // A conserved quantity leaves a direction neutral, so the rest itself must be all but exact.
  if (largest == Sign::kZero && count_zero_growths(window) > 0 && late_motion(window) < kSettled)
    return {Regime::kFixedPoint};
  if (largest == Sign::kPositive && late_motion(window) == 0) return {Regime::kUnstableCycle};
  return {Regime::kUndecided, Doubt::kSettling};
}

LYAPSCAN_COLD Doubt reason_for_doubt(const WindowEvidence& evidence, const Survival& survival,
                                     const Motion& motion, const Stretching& stretching) {
  const Window& window = evidence.window;
  const bool contracts = stretching.first == Sign::kNegative;
  if (survival.is_recovering) return Doubt::kDeepDip;
  if (window.forcing == Forcing::kIrregular) return Doubt::kIrregularForcing;
  if (has_deepening_dips(window)) return Doubt::kDeepeningDips;
  if (motion.drifts || !motion.moves) return Doubt::kSettling;
  if (stretching.first == Sign::kPositive) return Doubt::kChaosEnded;
  if (contracts && window.forcing == Forcing::kQuasiperiodic) return Doubt::kNotSmooth;
  const bool contracts_across = window.is_flow && window.forcing == Forcing::kNone &&
                                stretching.first == Sign::kZero &&
                                stretching.second == Sign::kNegative;
  if (contracts || contracts_across) return Doubt::kLongCycle;
  if (nearly_closes(evidence)) return Doubt::kNeutral;
  return evidence.average.is_present && stretching.first == Sign::kZero ? Doubt::kNotSmooth
                                                                        : Doubt::kWeakExponent;
}

// The tests for each regime, in the order in which they are tried.
LYAPSCAN_COLD Verdict find_regime(const WindowEvidence& evidence, const Survival& survival,
                                  const Motion& motion, const Stretching& stretching,
                                  bool is_on_torus) {
  const Window& window = evidence.window;
  const bool stretches = stretching.first == Sign::kPositive;
  if (survival.collapses) return {Regime::kCollapsed};
  // The dips of chaos have no bound either, so a positive exponent must be that of a long recovery.
  if ((!stretches || survival.is_recovering) && has_heteroclinic_dips(evidence, stretches))
    return {Regime::kHeteroclinic};
  if (evidence.desynchronisation > kBrokenSynchrony) return {Regime::kUndecided, Doubt::kSynchrony};

  if (!survival.is_recovering) {
    if (can_show_repetition(evidence)) {
      if (late_motion(window) < kAtRest) return classify_rest(window, stretching.first);
      const Regime of_returns = regime_of_returns(evidence);
      if (of_returns != Regime::kUndecided) return {of_returns};
      if (stretches && nearly_closes(evidence)) return {Regime::kUndecided, Doubt::kNeutral};
    }
    if (window.forcing != Forcing::kNone && stretching.first == Sign::kNegative && !motion.moves)
      return {Regime::kFixedPoint};
    if (is_on_torus && motion.moves && !nearly_closes(evidence)) return {Regime::kQuasiperiodic};
  }
  if (stretches && stretching.has_lasted && motion.moves && !motion.drifts)
    return {kind_of_chaos(stretching.second)};
  return {Regime::kUndecided, reason_for_doubt(evidence, survival, motion, stretching)};
}

LYAPSCAN_COLD WindowVerdict classify(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  const Survival survival = judge_survival(evidence);
  Motion motion = motion_of(window);
  motion.drifts = motion.drifts || survival.is_transient;
  const Metric metric = choose_metric(window, survival);
  const int zeros =
      zeros_of_torus(window, evidence.average,
                     survival.has_extinction ? TorusTest::kAtEndWithExtinction : TorusTest::kAtEnd);
  const Stretching stretching = stretching_of(window, survival, metric);

  WindowVerdict verdict = {find_regime(evidence, survival, motion, stretching, zeros != kNoTorus),
                           survival, metric, motion.drifts, stretching.first == Sign::kPositive};
  const Regime regime = verdict.regime;
  // A population that has come back from a deep dip may do so again.
  const bool may_return =
      (regime == Regime::kHeteroclinic || regime == Regime::kUndecided) && has_recovered(window);
  verdict.names_extinct =
      survival.has_extinction && verdict.doubt != Doubt::kDeepDip && !may_return;
  verdict.is_weighted = evidence.average.is_present &&
                        (regime <= Regime::kQuasiperiodic || regime == Regime::kUnstableCycle);
  verdict.has_laps =
      regime == Regime::kPeriodic || (regime == Regime::kUnstableCycle && late_motion(window) > 0);
  verdict.zeros = regime == Regime::kQuasiperiodic ? zeros
                  : regime == Regime::kPeriodic    ? window.direction_across()
                                                   : 0;
  if (regime < Regime::kQuasiperiodic && can_show_repetition(evidence))
    verdict.zeros = max(count_zero_growths(window), verdict.zeros);
  return verdict;
}

// Exactly at a bifurcation the tangent shrinks for ever as t^-p, where p lies between 1 and 3. At a
// distance d from it, no cycle can be confirmed before the time 1/d. The growth over a window that
// ends at T is then off that law by about (d T / 10)^2. The run may still become `longer` times as
// long, so a deviation below 0.01 / longer^2 means that no run will be long enough.
LYAPSCAN_COLD bool is_at_bifurcation(const Window& window, double longer) {
  const Series growth = window.growth(0);
  const auto log_time = [&](int b) {
    return log_size(to_big((*window.times)[b] / (*window.times)[0]));
  };
  const double power = -growth.change() / log_time(growth.last);
  if (!(power > 1 && power < 3)) return false;
  LYAPSCAN_ROLLED for (int b = 1; b < growth.last; ++b) {
    const double deviation = growth.at[b] - growth.at[0] + power * log_time(b);
    if (!(abs(deviation) < 0.01 / (longer * longer))) return false;
  }
  return true;
}

// Whether more time may remove a doubt. The run has been doubled `doublings` times, and may be
// doubled `remaining` times more.
LYAPSCAN_COLD bool time_may_tell(const WindowEvidence& evidence, Doubt doubt, int doublings,
                                 int remaining) {
  if (doubt == Doubt::kNone || remaining <= 0) return false;
  // Forcing that fades gets one more window in which to stop.
  if (doubt == Doubt::kIrregularForcing) return doublings == 0;
  if (doubt == Doubt::kSettling)
    return doublings == 0 || !is_at_bifurcation(evidence.window, 1 << remaining);
  const bool had_room_for_any_period = evidence.returns.points > 2.0 * evidence.max_period;
  return doubt != Doubt::kLongCycle || !has_converged(evidence.window) || !had_room_for_any_period;
}

}  // namespace lyapscan::kernel
