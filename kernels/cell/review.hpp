// The life of a cell: its start, and the review after each round that decides how it goes on.
#pragma once

#include "kernels/cell/capture.hpp"
#include "kernels/cell/conclude.hpp"

namespace lyapscan::kernel {

// A variable's unit is the largest size it has had, but at most this many times its recent size.
// One that dwindles then counts as settled, while a small one that oscillates is still seen.
template <class T>
constexpr double kMemory = kIsDouble<T> ? 0x1p24 : 0x1p16;

template <class T>
LYAPSCAN_COLD void update_units(const Cells<T>& one, const Vector<T>& level) {
  Vector<T> peak = one.vector(kWork.peak);
  Vector<T> scale;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    peak[i] = max(level[i], peak[i]);
    scale[i] = level[i] == T(0) ? peak[i] : min(peak[i], level[i] * T(kMemory<T>));
  }
  one.store(kWork.peak, peak);
  one.store(kWork.scale, scale);
  one.store(kWork.recent, level);
}

// Whether the fast pass can hold a value and multiply it by another.
template <class T>
LYAPSCAN_FN bool is_safe(double value) {
  return Traits<T>::kWide || value == 0 || abs(widen<Big>(value).exponent) < kSafeExponent<T>;
}

template <class T>
LYAPSCAN_COLD void start_measuring(const Cells<T>& one) {
  one.store(kWork.metric, reciprocals(one.vector(kWork.peak)));
  seed_tangent(one);
}

template <class T>
LYAPSCAN_FN void start(const Cells<T>& one) {
  const Cell cell = one[0];
  const Plan& plan = one.launch.plan;
  bool safe = Traits<T>::kWide || Model::kLiteralRange < kSafeExponent<T>;
  Array<T, Model::kParameters> parameters;
  LYAPSCAN_UNROLL for (int p = 0; p < Model::kParameters; ++p) {
    safe = safe && is_safe<T>(cell.input(p));
    parameters[p] = T(cell.input(p));
  }
  Alarm<T> alarm;
  const Constants<T> constants = Model::prepare(parameters, alarm);
  LYAPSCAN_UNROLL for (int c = 0; c < Model::kConstants; ++c) {
    safe = safe && is_safe<T>(to_double(constants[c]));
  }
  Vector<T> x;
  bool negative = false;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    const double value = cell.input(Model::kParameters + i);
    safe = safe && is_safe<T>(value);
    negative = negative || (is_positive(i) && value < 0);
    x[i] = T(value + 0.0);
  }
  Model::wrap(x, constants);

  for (int row = 0; row < kWork.history; ++row) cell[row] = 0;
  cell[kWork.tolerance] = accuracy<T>(plan).candidate;
  cell[kWork.candidate] = accuracy<T>(plan).candidate;
  // An adaptive step starts far too short, and grows fivefold a step.
  cell[kWork.step] = Model::kAdaptive ? (plan.transient + plan.duration) * 0x1p-36 : plan.step;
  cell.status() = safe && !alarm.raised() ? kRunning : kTooWide;
  clear_orbit(cell);
  if (negative) return give_up(cell, Regime::kLeftDomain);
  one.store(kWork.constants, constants);
  one.store(kWork.state, x);
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = abs(x[i]);
  one.store(kWork.peak, x);
  one.store(kWork.scale, x);
  one.store(kWork.recent, x);
  one.store(kWork.low, x);
  one.store(kWork.high, x);
}

// After a block: notes it, and asks for a probe if the orbit may be closing in on a cycle.
template <class T>
LYAPSCAN_COLD void close_block(const Cells<T>& one, int edge) {
  constexpr double kContracting = -1;  // logarithmic growth over a block
  const Cell cell = one[0];
  const Plan& plan = one.launch.plan;
  if (edge > 0) {
    Vector<T> level = one.vector(kWork.low);
    const Vector<T> high = one.vector(kWork.high);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = max(abs(level[i]), abs(high[i]));
    update_units(one, level);
  } else if (!all_finite(log_volumes(one, one.vector(kWork.metric)))) {
    seed_tangent(one);  // a singular step of the warm-up says nothing about the window
  }
  note_edge(one, edge);
  if (edge == 0) return;

  const History history = {cell, edge};
  const Series growth = history.growth(0, Metric::kFixed);
  const double latest = growth.change(edge);
  if (edge < plan.blocks) {
    // The flow's own direction neither grows nor shrinks, so a loop shows in the next one.
    const bool loop = Model::kFlow && latest < kEdgeEffect && (edge & (edge - 1)) == 0 &&
                      history.growth(kN > 1 ? 1 : 0, Metric::kFixed).change(edge) < kContracting;
    if (plan.early_exit != 0 && !Model::kForced && (latest < kContracting || loop)) {
      cell.status() = kProbing;
    }
    return;
  }
  bool settling = growth.change(2) < -kEdgeEffect;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) settling = settling || history.drifts(i);
  if (settling) {
    cell[kWork.tolerance] = kLastReach / 5;
    cell[kWork.candidate] = kLastReach / 5;
  } else if (estimate(growth).sign == Sign::kZero) {
    cell[kWork.tolerance] = kLastReach;  // for `ends_cascade`
  }
  cell[kWork.lag] = 0;
  cell.status() = kProbing;
}

// Accepts the round, unless that ends the cell, and returns the lag of a cycle worth trying or 0.
template <class T>
LYAPSCAN_CALLED int accept_round(const Cells<T>& one) {
  const Round& round = one.launch.round;
  bool watched = round.phase == Phase::kTransient;
  if (round.phase == Phase::kProbe) {
    watched = one[0].status() == kProbing;
    const bool lost = is_last(one.launch) && one[0].status() != kRunning && !watched;
    one[0].status() = lost && !Traits<T>::kWide ? kTooWide : kRunning;
  } else if (round.length > 0) {
    one.store(kWork.state, one.vector(kWork.cursor));
    one[0][kWork.step] = double(one[0][kWork.cursor_step]);
    if (watched) update_units(one, one.vector(kWork.level));
  }
  // A round of no length marks the end of the transient.
  if (round.length == 0) start_measuring(one);
  if (round.phase != Phase::kProbe && round.edge >= 0) close_block(one, round.edge);
  return watched ? candidate_lag(one[0]) : 0;
}

// What to try after a round. One bit each, in order of preference: an attracting equilibrium
// (flows) or cycle, then either at rest.
struct Attempts {
  static constexpr int kEquilibria = 0b0101, kCycles = 0b1010, kAtRest = 0b1100;
  int lag, left;

  LYAPSCAN_FN Attempts(const Launch& launch, int suggested_lag) : lag(suggested_lag) {
    left = (Model::kFlow && !Model::kForced ? kEquilibria : 0) | (lag != 0 ? kCycles : 0);
    if (Model::kFlow && Model::kForced) left &= kAtRest;
    if (!is_last(launch)) left &= launch.plan.early_exit == 0 || Model::kForced ? 0 : ~kAtRest;
  }
  LYAPSCAN_FN bool next_is(int kind) const { return (left & -left & kind) != 0; }
};

template <class T>
LYAPSCAN_FN void review(const Cells<T>& one) {
  put_back();
  if (one.launch.round.phase != Phase::kProbe && one.launch.round.length > 0) {
    retrace(one);
    if (one[0].status() != kRunning) return;
  }
  const int lag = accept_round(one);
  if (one[0].status() == kTooWide) return;
  Aside<Attempts> attempts = aside(Attempts(one.launch, lag));
  LYAPSCAN_ROLLED for (; attempts.left != 0; attempts.left &= attempts.left - 1) {
    put_back();
    if (rejoin(capture(one, attempts.next_is(Attempts::kCycles) ? attempts.lag : 0,
                       attempts.next_is(Attempts::kAtRest))))
      return;
  }
  if (is_last(one.launch)) conclude(one);
}

}  // namespace lyapscan::kernel
