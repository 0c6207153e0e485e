// Deciding that an orbit has reached a cycle, which ends the cell early and gives exact exponents.
#pragma once

#include "kernels/cell/history.hpp"
#include "kernels/cell/newton.hpp"

namespace lyapscan::kernel {

// At the end of the run an orbit that is still settling may be this far from its cycle.
constexpr double kLastReach = 0.05;

LYAPSCAN_FN bool is_last(const Launch& launch) {
  return launch.round.phase == Phase::kProbe && launch.round.edge == launch.plan.blocks;
}

LYAPSCAN_COLD void report_lap(const Cell& cell, int period, const Lap& lap, double neutral) {
  Vector<double> signs = lap.exponents;
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    if (abs(signs[k]) * lap.duration <= neutral) signs[k] = 0;
  }
  const bool loop = Model::kFlow && period > 0;
  report_vector(cell, kResult.spectrum, lap.exponents);
  report_extinct(cell, lap.absent);
  cell.report(kResult.error, 0);
  cell.report(kResult.dimension, loop && !Model::kForced ? 1 : 0);
  cell.report(kResult.period, period);
  cell.report(kResult.cycle_time, loop ? lap.duration : not_a_number<double>());
  cell.report(kResult.spectrum_class, int(spectrum_class(signs, neutral / lap.duration)));
  finish(cell, lap.margin < -neutral ? Regime::kUnstableCycle
               : loop || period > 1  ? Regime::kPeriodic
                                     : Regime::kFixedPoint);
}

// A forced orbit can rest for long between kicks, so its cycle must explain all it did lately.
LYAPSCAN_COLD bool explains_history(const Cell& cell) {
  constexpr double kSlack = 0.01;
  const History history = {cell, cell.launch.plan.blocks};
  bool explains = true;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if (is_angle(i) || history.fades(i)) continue;
    const double lowest = cell.result(kResult.lowest + i);
    const double highest = cell.result(kResult.highest + i);
    const double slack = kSlack * max(abs(lowest), abs(highest));
    LYAPSCAN_ROLLED for (int edge = history.edge / 2 + 1; edge <= history.edge; ++edge) {
      explains = explains && history.low(i)[edge] >= lowest - slack &&
                 history.high(i)[edge] <= highest + slack;
    }
  }
  return explains;
}

// A loop is known only roughly, so an orbit that passes a repelling one can seem to rest on it. One
// that truly does has shown its exponent for half the window, and is held there exactly: by a
// variable that does not change, or one that mirrors another.
template <class T>
LYAPSCAN_COLD bool held_by_repeller(const Cells<T>& one, const Lap& lap) {
  const Plan& plan = one.launch.plan;
  const History history = {one[0], plan.blocks};
  const Vector<T> x = one.vector(kWork.state);
  bool held = false;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    held = held || history.low(i)[plan.blocks] == history.high(i)[plan.blocks];
    LYAPSCAN_UNROLL for (int j = 0; j < i; ++j) held = held || abs(x[i]) == abs(x[j]);
  }
  const double expected = lap.exponents[0] * plan.duration / 2;
  const double seen = history.growth(0, Metric::kFixed).change(2);
  return held && abs(seen - expected) < kSignificance * kEdgeEffect && explains_history(one[0]);
}

// The least multiple of `lag` after which a map's forcing repeats too, or 0.
template <class T>
LYAPSCAN_COLD int common_period(const Cells<T>& one, int lag) {
  const Plan& plan = one.launch.plan;
  for (int period = lag; period <= plan.max_period; period += lag) {
    if (forcing_repeats(one, period, accuracy<T>(plan).forcing)) return period;
  }
  return 0;
}

// Rounding leaves several neighbouring points that return exactly. If a round number is among them
// it is the true one, as 1/2 is for the logistic map at r = 2, where only it has the multiplier 0.
template <class T>
LYAPSCAN_COLD void prefer_round_point(const Cells<T>& one, Search<T>& search) {
  Vector<T> point = one.vector(kWork.cycle);
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    const T spread = point[i] * T(0x1p8 + 1);  // Veltkamp's split drops the last eight bits
    point[i] = spread - (spread - point[i]);
  }
  one.store(kWork.shorter, point);
  const Aside<Walker<T>> walker = search.walker_after(one, kWork.shorter, search.hops);
  const Vector<T> rounded = one.vector(kWork.shorter);
  bool exact = !walker.failed;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) exact = exact && walker.x[i] == rounded[i];
  if (exact) one.store(kWork.cycle, rounded);
}

// Whether the cycle that Newton's method found comes close to itself after fewer hops.
template <class T>
LYAPSCAN_COLD bool returns_after(const Cells<T>& one, Search<T>& search, int hops) {
  const Accuracy& limits = search.limits;
  const Aside<Walker<T>> walker = search.walker_after(one, kWork.cycle, hops);
  return !walker.failed && distance_to(one, walker.x, kWork.cycle) < limits.candidate &&
         (!Model::kForced || forcing_repeats(one, walker.time - search.time, limits.forcing));
}

// Runs Newton's method from where the watch ended. False if that finds no cycle worth a survey.
template <class T>
LYAPSCAN_COLD bool find_cycle(const Cells<T>& one, Search<T>& search) {
  constexpr int kShortCycle = 8;
  const Round& round = one.launch.round;
  search.time = round.start + (round.phase == Phase::kProbe ? 0 : round.length);
  if (!rejoin(set_out(one, search.lag, search.time))) return false;
  const double reach =
      is_last(one.launch) ? kLastReach : min(100 * search.limits.candidate, kLastReach);
  const int from = search.loop() ? kWork.section : kWork.state;
  const Refined& cycle = search.cycle =
      refine(one, search, {search.hops, from, kWork.cycle, search.stuck, reach});
  search.stuck = search.stuck || (cycle.exact && !Model::kForced);
  if (!cycle.converged || (!search.stuck && cycle.repels)) return false;
  if (!Model::kFlow && search.hops <= kShortCycle) prefer_round_point(one, search);
  return true;
}

// Whether there is a cycle of `search.period` hops here: the one found, or a shorter one beside it.
template <class T>
LYAPSCAN_COLD bool has_cycle(const Cells<T>& one, Search<T>& search) {
  search.same = search.period == search.hops;
  if (search.same || search.hops % search.period != 0) return search.same;
  if (!rejoin(returns_after(one, search, search.period))) return false;
  const Refined trial =
      refine(one, search,
             {search.period, kWork.cycle, kWork.shorter, search.stuck, search.limits.candidate});
  search.same = trial.resting;
  return trial.converged;
}

enum class Hold { kNone, kCaptured, kTryLonger };

// Surveys that cycle, and reports it if the orbit is bound to stay on it.
template <class T>
LYAPSCAN_COLD Hold test_hold(const Cells<T>& one, Search<T>& search) {
  const Accuracy& limits = search.limits;
  const Refined& cycle = search.cycle;
  Aside<Walker<T>> walker = search.walker(one, search.row());
  const Lap lap = walker.survey(search.period);
  if (walker.failed || is_nan(lap.margin)) return Hold::kNone;
  const bool attracts = lap.margin > limits.neutral;
  if (!attracts && !search.same) return Hold::kTryLonger;

  // The orbit is in the cycle's basin if the dynamics between the two is as good as linear.
  const int laps = search.hops / search.period;
  const double contraction = 1 - exp(-lap.margin * laps);
  if (!search.stuck && !(attracts && (cycle.resting || cycle.bend <= contraction / 4)))
    return Hold::kNone;
  if (lap.margin < -limits.neutral &&
      !(search.loop() ? is_last(one.launch) && held_by_repeller(one, lap) : cycle.frozen))
    return Hold::kNone;
  if (Model::kForced &&
      !(explains_history(one[0]) && forcing_repeats(one, lap.duration, limits.forcing))) {
    return Hold::kNone;
  }
  report_lap(one[0], search.lag == 0 ? 0 : search.period, lap, limits.neutral);
  return Hold::kCaptured;
}

// Tries the cycle of `lag` hops that a watch suggested (0: a flow's equilibrium), and finishes the
// cell if the orbit is bound to stay on it. `neutral` is the last resort: an orbit that rests on a
// cycle which does not attract it.
template <class T>
LYAPSCAN_COLD bool capture(const Cells<T>& one, int lag, bool neutral) {
  if constexpr (Model::kForced && !Model::kFlow) {
    lag = common_period(one, lag);
    if (lag == 0) return false;
  }
  Aside<Search<T>> search = aside<Search<T>>();
  search.lag = lag;
  search.hops = max(lag, 1);
  search.stuck = neutral;
  search.limits = accuracy<T>(one.launch.plan, search.loop());
  Hold hold = rejoin(find_cycle(one, search)) ? Hold::kTryLonger : Hold::kNone;

  // The lag may be a multiple of the least period. A divisor wins if it has a cycle of its own here
  // that attracts: just after a flip the shorter cycle is still close, but repels.
  LYAPSCAN_ROLLED for (search.period = 0;
                       rejoin(hold == Hold::kTryLonger && search.period < search.hops);) {
    ++search.period;
    hold = rejoin(has_cycle(one, search)) ? test_hold(one, search) : Hold::kTryLonger;
  }
  if (!rejoin(hold == Hold::kCaptured)) return false;
  search.walker(one, search.row()).report_cycle(search.period);
  return true;
}

}  // namespace lyapscan::kernel
