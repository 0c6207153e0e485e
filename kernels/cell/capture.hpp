// Deciding that an orbit has reached a cycle, which ends the cell early and gives exact exponents.
#pragma once

#include "kernels/cell/history.hpp"
#include "kernels/cell/newton.hpp"

namespace lyapscan::kernel {

// At the end of the run an orbit that is still settling may be this far from its cycle.
constexpr double kLastReach = 0.05;

template <class T>
LYAPSCAN_COLD void report_lap(const Cell& cell, Walker<T> walker, int period, const Lap& lap,
                              double neutral) {
  Vector<double> signs = lap.exponents;
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    if (abs(signs[k]) * lap.duration <= neutral) signs[k] = 0;
  }
  const bool loop = Model::kFlow && period > 0;
  report_vector(cell, kResult.spectrum, lap.exponents);
  report_vector(cell, kResult.mean, lap.mean);
  report_vector(cell, kResult.lowest, lap.lowest);
  report_vector(cell, kResult.highest, lap.highest);
  report_extinct(cell, lap.absent);
  cell.report(kResult.error, 0);
  cell.report(kResult.dimension, loop && !Model::kForced ? 1 : 0);
  cell.report(kResult.period, period);
  cell.report(kResult.cycle_time, loop ? lap.duration : not_a_number<double>());
  cell.report(kResult.spectrum_class, int(spectrum_class(signs, neutral / lap.duration)));
  walker.report_cycle(cell, period);
  finish(cell, lap.margin < -neutral  ? Regime::kUnstableCycle
               : loop || period > 1 ? Regime::kPeriodic
                                    : Regime::kFixedPoint);
}

// A forced orbit can rest for long between kicks, so its cycle must explain all it did lately.
LYAPSCAN_COLD bool explains_history(const Cell& cell, const Lap& lap) {
  constexpr double kSlack = 0.01;
  const History history = {cell, cell.launch.plan.blocks};
  bool explains = true;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if (is_angle(i) || history.fades(i)) continue;
    const double slack = kSlack * max(abs(lap.lowest[i]), abs(lap.highest[i]));
    for (int edge = history.edge / 2 + 1; edge <= history.edge; ++edge) {
      explains = explains && history.low(i)[edge] >= lap.lowest[i] - slack &&
                 history.high(i)[edge] <= lap.highest[i] + slack;
    }
  }
  return explains;
}

// The least multiple of `lag` after which a map's forcing repeats too, or 0.
template <class T>
LYAPSCAN_COLD int common_period(const Constants<T>& constants, const Plan& plan, int lag) {
  for (int period = lag; period <= plan.max_period; period += lag) {
    if (forcing_repeats(constants, plan, period, accuracy<T>(plan).forcing)) return period;
  }
  return 0;
}

// Tries the cycle of `lag` hops that a watch suggested (0: a flow's equilibrium), and finishes the
// cell if the orbit is bound to stay on it. `neutral` is the last resort: an orbit that rests on a
// cycle which does not attract it.
template <class T>
LYAPSCAN_COLD bool capture(const Cells<T>& one, int lag, double now, bool last, bool neutral) {
  const Plan& plan = one.launch.plan;
  const Constants<T> constants = one.constants();
  const Accuracy limits = accuracy<T>(plan, Model::kFlow && lag > 0);
  if constexpr (Model::kForced && !Model::kFlow) {
    lag = common_period(constants, plan, lag);
    if (lag == 0) return false;
  }
  const Vector<T> weights = reciprocals(one.vector(kWork.scale));
  const double reach = last ? kLastReach : min(100 * limits.candidate, kLastReach);
  Walker<T> walker = candidate(one, constants, now, lag);
  const int hops = max(lag, 1);
  const Refined<T> cycle = refine(walker, hops, weights, limits, reach, neutral);
  const bool stuck = neutral || (cycle.exact && !Model::kForced);
  if (!cycle.converged || (!stuck && abs(cycle.trace) > kN)) return false;

  // The lag may be a multiple of the least period. A divisor wins if it has a cycle of its own here
  // that attracts: just after a flip the shorter cycle is still close, but repels.
  walker.x = cycle.point;
  const Walker<T> origin = walker;
  for (int period = 1; period <= hops; ++period) {
    if (period < hops) walker.hop();
    if (hops % period != 0) continue;
    Walker<T> shorter = origin;
    bool same = period == hops;
    if (!same) {
      const double gap = distance(walker.x, origin.x, weights, constants);
      if (!(gap < limits.candidate)) continue;
      if (Model::kForced &&
          !forcing_repeats(constants, plan, walker.time - origin.time, limits.forcing)) {
        continue;
      }
      const Refined<T> trial = refine(origin, period, weights, limits, limits.candidate, stuck);
      if (!trial.converged) continue;
      shorter.x = trial.point;
      same = trial.resting;
    }
    Walker<T> surveyor = shorter;
    const Lap lap = surveyor.survey(lag == 0 ? 0 : period);
    if (surveyor.failed || !(lap.margin == lap.margin)) return false;
    const bool attracts = lap.margin > limits.neutral;
    if (!attracts && !same) continue;

    // The orbit is in the cycle's basin if the dynamics between the two is as good as linear.
    const double contraction = 1 - exp(-lap.margin * (hops / period));
    if (!stuck && !(attracts && (cycle.resting || cycle.bend <= contraction / 4))) return false;
    if (Model::kForced && !(explains_history(one[0], lap) &&
                            forcing_repeats(constants, plan, lap.duration, limits.forcing))) {
      return false;
    }
    report_lap(one[0], shorter, lag == 0 ? 0 : period, lap, limits.neutral);
    return true;
  }
  return false;
}

}  // namespace lyapscan::kernel
