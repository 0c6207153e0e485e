// What happens when an orbit reaches the start of its window, or the end of a block.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/target_error.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/lifecycle/averages.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/early_test.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/frame.hpp"
#include "kernels/lifecycle/history.hpp"
#include "kernels/lifecycle/laps.hpp"
#include "kernels/lifecycle/probe.hpp"
#include "kernels/lifecycle/realisations.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/short_cuts.hpp"
#include "kernels/lifecycle/synchrony.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

// `level` is the greatest size of each variable in the segment or block that has just ended.
LYAPSCAN_COLD void update_units(const Cell& cell, const State& level) {
  // A variable's scale is at most this many times its recent size. One that dwindles then counts as
  // settled, while a small one that oscillates is still seen.
  constexpr double kMemory = kIsDouble<Scalar> ? 0x1p24 : 0x1p16;
  Units& units = cell.record.units;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar peak = max(level[i], units.peak[i].get());
    units.peak[i] = peak;
    units.scale[i] = level[i] == Scalar(0) ? peak : min(peak, level[i] * Scalar(kMemory));
    units.recent[i] = level[i];
  }
}

LYAPSCAN_COLD void open_window(const Cell& cell) {
  Record& record = cell.record;
  record.orbit.phase = Phase::kWindow;
  record.orbit.probes = record.orbit.next_probe = 0;
  // A singular step in the warm-up says nothing about the window.
  if (has_lost_direction(cell)) seed_frame(cell);
  if (Model::kNoisy) return open_sampled_window(cell);

  record.statistics.window.clear();
  clear_rows(record.synchrony);
  open_history(cell);
  if (kContinuousTime) record.kept.from = -infinity<double>();
  if (Model::kFlow)
    record.spikes.keeping =
        cell.plan.keep > 0 && cell.plan.trace == 0 && !keeps_periods(cell) ? 1 : 0;
  if (Model::kMatrixFree) open_matrix_free_window(cell);
}

// Turns the block that has just ended into evidence.
LYAPSCAN_FN Window close_block(const Cell& cell) {
  update_units(cell, block_level(cell));
  note_block(cell);
  return cell.window();
}

// An early test goes on only while it takes averages, or has just passed with them.
LYAPSCAN_COLD void reach_boundary_of_early_test(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  if (orbit.boundary == 0) {
    if (abs(log_lengths(cell)[0]) < kMayBeTorusEarly && !is_still_drifting(cell))
      return open_window(cell);
    return end_early_test(cell);
  }
  const Window window = close_block(cell);
  plan_averages(cell, window);
  if (orbit.phase == Phase::kEnd) return plan_probe(cell, window);
  if (!is_averaging(orbit)) end_early_test(cell);
}

// Kept points come from the end of the run. A matrix-free model has watched its laps only before
// the boundaries that are powers of two.
LYAPSCAN_FN bool may_stop_at_target(const Cell& cell, int boundary) {
  return cell.plan.target_error > 0 && cell.plan.keep == 0 &&
         cell.record.orbit.phase == Phase::kWindow && cell.record.synchrony.ratio == 0 &&
         (kCanShoot || (boundary & (boundary - 1)) == 0);
}

LYAPSCAN_COLD void end_block(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  const int boundary = orbit.boundary;
  const Window window = close_block(cell);
  if (cell.plan.only_points != 0) return;
  if (kDirections > 1 && kN > 1) test_synchrony(cell, window);
  if (kTakesAverages) plan_averages(cell, window);
  if (may_stop_at_target(cell, boundary) && meets_target_error(window, cell.plan.target_error)) {
    orbit.early_end = EarlyEnd::kTargetError;
    orbit.phase = Phase::kEnd;
  }
  if (kCanShoot) {
    plan_probe(cell, window);
  } else if (begins_last_quarter(boundary)) {
    watch_every_lap(cell, window);
  } else if ((boundary & (boundary - 1)) == 0) {
    cell.record.matrix_free.returns.radius = 0;
  }
}

LYAPSCAN_COLD void reach_boundary(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  const int boundary = orbit.boundary = orbit.boundary + 1;
  if (cell.schedule().is_early_test) return reach_boundary_of_early_test(cell);
  if (boundary == cell.schedule().blocks()) orbit.phase = Phase::kEnd;
  if (Model::kNoisy) return boundary == 0 ? open_window(cell) : sample_block(cell);

  // This looks at the range of the block, which is about to be cleared.
  const bool fits_single = kMayMix && cell.plan.mixed != 0 && block_fits_single(cell);
  boundary == 0 ? open_window(cell) : end_block(cell);
  if (kMayMix || kCanDropNormal) orbit.block_task = choose_block_task(cell, fits_single);
}

}  // namespace lyapscan::kernel
