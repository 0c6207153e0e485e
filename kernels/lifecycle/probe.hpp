// The search for a close return, which suggests a cycle to shooting. In the transient it goes along
// with the orbit. In the window it is a probe, which follows a copy of the state without a tangent.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/recurrence.hpp"
#include "kernels/shooting/accuracy.hpp"
#include "kernels/shooting/shooting.hpp"

namespace lyapscan::kernel {

// Makes the next segment look for a return to the present state, within `close_enough`.
LYAPSCAN_COLD void look_for_return(const Cell& cell, double close_enough) {
  RecurrenceRows& rows = cell.record.recurrence;
  rows.anchor = cell.record.orbit.state.get();
  rows.lag = 0;
  rows.threshold = rows.close_enough = close_enough;
}

// The lag of the closest return, or 0 if none was close enough.
LYAPSCAN_FN int suggested_lag(const Cell& cell) {
  const RecurrenceRows& rows = cell.record.recurrence;
  return rows.threshold < kClearlyCloser * rows.close_enough ? int(rows.lag) : 0;
}

// Decides whether the block that has just ended is followed by a probe. The last block always is.
// An earlier one is if the tangent has shrunk by a factor of e in it, since the orbit may then be
// closing in on a cycle.
LYAPSCAN_COLD void plan_probe(const Cell& cell, const Window& window) {
  OrbitRows& orbit = cell.record.orbit;
  const int boundary = window.last;
  const auto growth = [&](int k) { return window.last_growth(k); };
  // A flow's own direction neither grows nor shrinks, so its cycle shows in the next direction.
  // That one shrinks in chaos too, so it counts only at the boundaries 1, 2, 4 and 8.
  const bool contracts =
      growth(0) < -1 || (growth(0) < kEndEffect && (boundary & (boundary - 1)) == 0 &&
                         growth(window.direction_across()) < -1);
  const bool is_hopeful = cell.plan.early_exit != 0 && can_have_cycle(cell) &&
                          !orbit.is_in_early_test && boundary >= orbit.next_probe && contracts;
  orbit.is_probe_due = orbit.phase == Phase::kEnd || is_hopeful;
  // A probe can cost as much as a block, so the gap doubles with each that has found nothing.
  if (is_hopeful) {
    orbit.next_probe = boundary + (1 << orbit.probes);
    orbit.probes = orbit.probes + 1;
  }
}

// The last probe accepts wider returns if the orbit is still settling.
LYAPSCAN_COLD Outcome start_probe(Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  const bool is_last = orbit.phase == Phase::kEnd;
  bool is_cycle_likely = orbit.early_end == EarlyEnd::kNone, is_settling = false;
  if (is_last) {
    const Window window = cell.window();
    const Series growth = window.growth(0);
    is_settling = growth.change(2) < -kEndEffect;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) is_settling =
        is_settling || window.range_drifts(i);
    is_cycle_likely = is_cycle_likely && !(growth.change(4) > kSignificance * kEndEffect);
  }
  save_checkpoint(cell);
  orbit.is_probe_due = false;
  look_for_return(cell, is_settling ? kLastReach / 5 : accuracy(cell.plan).candidate);
  start_along_orbit(
      cell, Task::kWatch,
      cell.schedule().probe_length(is_last, is_cycle_likely, cell.record.forcing.period));
  return Outcome::kProbeAsked;
}

// Whether a flow's last probe has seen too few returns for a slow cycle to have come round.
LYAPSCAN_COLD bool needs_longer_probe(const Cell& cell) {
  constexpr int kManyReturns = 64;
  const Segment& probe = cell.record.segment;
  const Window window = cell.window();
  bool moves = cell.is_stroboscopic();
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    moves = moves || window.range(i, 1) > accuracy(cell.plan).candidate * window.variables[i].peak;
  }
  return moves && can_have_cycle(cell) && suggested_lag(cell) == 0 &&
         probe.section.returns < kManyReturns && probe.elapsed < cell.schedule().end() &&
         estimate(window.growth(0)).sign != Sign::kPositive;
}

LYAPSCAN_COLD Outcome end_probe(Cell& cell) {
  Record& record = cell.record;
  const bool is_last = record.orbit.phase == Phase::kEnd;
  const bool is_whole = segment_end(cell, Task::kWatch) == SegmentEnd::kReached;
  if (Model::kFlow && is_whole && is_last && needs_longer_probe(cell)) {
    record.segment.left = record.segment.elapsed;
    cell.request(Task::kWatch, kRanks - 1);
    return Outcome::kWaiting;
  }
  record.orbit.steps = record.orbit.steps + record.segment.steps;
  if (!is_whole && is_last && !kWidePass) return Outcome::kOutOfRange;
  if (!is_whole) record.recurrence.lag = 0;
  // Before the end, an equilibrium has just been tried from this very state.
  begin_shooting(cell, suggested_lag(cell),
                 is_last ? Attempt::kAttractingEquilibrium : Attempt::kAttractingCycle);
  return Outcome::kAccepted;
}

}  // namespace lyapscan::kernel
