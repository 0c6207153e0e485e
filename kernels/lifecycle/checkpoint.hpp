// Hands a cell from the fast pass to the wide one. Wide numbers round as plain ones do, so the
// orbit is the one that the wide pass would have followed from the start.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/record/record.hpp"
#include "kernels/record/slot.hpp"

namespace lyapscan::kernel {

// A past is too large to be copied before every segment, and a realisation is short. Those orbits
// start again in the wide pass.
constexpr bool kHasCheckpoints = kCanShoot;

// Without shooting, weighted averages also give the exponents of a fixed point or a cycle.
LYAPSCAN_TRAIT bool kTakesAverages = kCanHaveTorus || (Model::kMatrixFree && !Model::kNoisy);

// Whether weighted averages have ended at the latest boundary.
LYAPSCAN_FN bool has_average(const OrbitRows& orbit) {
  return kTakesAverages && orbit.average_last == orbit.boundary;
}

// Whether the block that the orbit is in takes weighted averages.
LYAPSCAN_FN bool is_averaging(const OrbitRows& orbit) {
  return kTakesAverages && orbit.average_last > max<int>(orbit.boundary, 0);
}

// Saves what the next segment or probe will change.
LYAPSCAN_COLD void save_checkpoint(const Cell& cell) {
  if (kWidePass || !kHasCheckpoints) return;
  Record& record = cell.record;
  CheckpointRows& saved = record.checkpoint;
  saved.steps = record.orbit.steps;
  saved.kept_count = record.kept.count;
  saved.is_probe_due = record.orbit.is_probe_due;
  if (record.orbit.phase == Phase::kTransient) return;
  copy_rows(record.lyapunov, saved.lyapunov);
  copy_rows(record.statistics.window, saved.window);
  if (Model::kFlow) copy_rows(record.spikes, saved.spikes);
  if (!is_averaging(record.orbit)) return;
  copy_rows(record.birkhoff, record.average_checkpoint.birkhoff);
  copy_rows(record.winding, record.average_checkpoint.winding);
}

// Undoes the latest segment or probe.
LYAPSCAN_COLD void restore_checkpoint(const Cell& cell) {
  Record& record = cell.record;
  const CheckpointRows& saved = record.checkpoint;
  record.orbit.steps = saved.steps;
  record.orbit.is_probe_due = saved.is_probe_due;
  record.kept.count = saved.kept_count;
  copy_rows(saved.lyapunov, record.lyapunov);
  copy_rows(saved.window, record.statistics.window);
  if (Model::kFlow) copy_rows(saved.spikes, record.spikes);
  if (!is_averaging(record.orbit)) return;
  copy_rows(record.average_checkpoint.birkhoff, record.birkhoff);
  copy_rows(record.average_checkpoint.winding, record.winding);
}

// The stage kWidening begins in the fast pass and ends in the wide one.
LYAPSCAN_COLD Outcome widen_cell(Cell& cell) {
  if (!kWidePass) {
    if (!kHasCheckpoints && !Model::kNoisy) return cell.start_again_in(widened(kPass));
    if (kHasCheckpoints) restore_checkpoint(cell);
    cell.set_status(status_of({widened(kPass), Task::kAdvance}));
    return Outcome::kWaiting;
  }
  cell.record.orbit.block_task = Task::kMeasure;  // only the fast pass has short cuts
  // A constant may have underflowed to 0 in the fast pass.
  prepare_constants(cell, cell.record.constants);
  return kHasCheckpoints ? Outcome::kReady : Outcome::kRestart;
}

}  // namespace lyapscan::kernel
