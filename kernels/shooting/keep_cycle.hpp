// Replaces the kept points by those of a confirmed cycle, repeated, and ending on the final state.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/results.hpp"
#include "kernels/shooting/newton.hpp"
#include "kernels/shooting/poincare_map.hpp"
#include "kernels/shooting/rows.hpp"

namespace lyapscan::kernel {

// Whether a flow's final state is its highest spike. Otherwise it is where its lap starts: a spike
// may be on the verge of a reset, and a forced orbit can go on only from the start of a period.
LYAPSCAN_FN bool ends_on_summit(const Cell& cell) {
  return Model::kEvents == 0 && !cell.is_stroboscopic() &&
         cell.record.shooting.candidate.spikes > 0;
}

LYAPSCAN_FN void keep_final_point(const Cell& cell) {
  cell.report(next_kept_row(*words_of(cell.record.kept.count), cell.plan),
              cell.record.shooting.final_point.point.get());
}

// Fills the kept points by repeating the one lap that the ring holds.
LYAPSCAN_COLD ShootingStep repeat_kept_points(Cell& cell) {
  const int keep = cell.plan.keep;
  const int count = int(cell.record.kept.count);
  order_kept_points(cell);
  if (Model::kFlow && count > 0 && count <= keep && ends_on_summit(cell)) {
    const auto height = [&](int s) {
      return cell.result(kResult.orbit + (keep - count + s) * kN + cell.plan.spike_variable);
    };
    int highest = 0;
    LYAPSCAN_ROLLED for (int s = 1; s < count; ++s) highest =
        height(s) > height(highest) ? s : highest;
    cell.rotate_kept_points(keep - count, count, (highest + 1) % count);
  }
  LYAPSCAN_ROLLED for (int row = (keep - count) * kN - 1; row >= 0; --row) {
    cell.result(kResult.orbit + row) = cell.result(kResult.orbit + row + count * kN);
  }
  return ShootingStep::kConfirmed;
}

LYAPSCAN_COLD ShootingStep end_cycle_replay(Cell& cell) {
  if (Model::kFlow && !keeps_periods(cell)) {
    note_end_for_spikes(cell, cell.record.shooting.cycle_spikes, cell.record.segment.state.get());
  } else if (Model::kFlow || !keeps_periods(cell)) {
    keep_final_point(cell);
  }
  return repeat_kept_points(cell);
}

LYAPSCAN_COLD ShootingStep keep_cycle(Cell& cell) {
  Record& record = cell.record;
  const int period = record.shooting.candidate.period;
  if (cell.plan.keep == 0 || cell.plan.trace != 0) return ShootingStep::kConfirmed;
  // An equilibrium has no spikes, so those of its transient stay.
  const bool rests = Model::kFlow && is_nan(cell.result(kResult.cycle_time));
  if (rests && cell.plan.keep_at_forcing == 0) {
    order_kept_points(cell);
    return ShootingStep::kConfirmed;
  }

  cell.clear_kept_points();
  record.kept.from = -infinity<double>();
  record.kept.count = 0;
  if (rests || (period == 1 && (!Model::kFlow || keeps_periods(cell)))) {
    keep_final_point(cell);
    return repeat_kept_points(cell);
  }

  const State start = record.shooting.final_point.point.get();
  if (Model::kFlow) {
    // A second survey, which knows from the first whether it starts within a spike.
    record.kept.on_cycle = keeps_periods(cell) ? 1 : 0;
    record.shooting.cycle_spikes.keeping = 1 - record.kept.on_cycle;
    start_lap(cell, Task::kSurvey, start, record.shooting.candidate.time, period);
  } else {
    const double time = record.shooting.candidate.time + record.shooting.final_point.number;
    start_lap(cell, Task::kReplay, start, time, keeps_periods(cell) ? period : period - 1);
  }
  return ShootingStep::kCycleReplayed;
}

}  // namespace lyapscan::kernel
