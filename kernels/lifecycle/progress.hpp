// Takes an orbit along its schedule, in the stages kPlanning, kSegment and kReplay.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/lifecycle/boundary.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/failure.hpp"
#include "kernels/lifecycle/frame.hpp"
#include "kernels/lifecycle/probe.hpp"
#include "kernels/lifecycle/qr_interval.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/short_cuts.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/lifecycle/stiffness.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/outputs/state_range.hpp"
#include "kernels/shooting/accuracy.hpp"
#include "kernels/shooting/shooting.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD void begin_warm_up(const Cell& cell) {
  Record& record = cell.record;
  record.orbit.phase = Phase::kWarmUp;
  // A realisation does not keep track of its peaks.
  record.units.metric =
      reciprocals(Model::kNoisy ? magnitudes(record.orbit.state.get()) : record.units.peak.get());
  record.statistics.window.clear();
  seed_frame(cell);
  if (Model::kFlow) clear_spikes(record.spikes);
}

LYAPSCAN_FN Task task_of_segment(const Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  if (orbit.phase == Phase::kTransient) return Task::kWatch;
  // A matrix-free stepper has no task for weighted averages, since it takes them in kMeasure.
  if (kCanShoot && is_averaging(orbit)) return Task::kAverage;
  // A map gets its kept points by running the segment again in double precision. The two runs must
  // give the same orbit, so such a segment takes no short cut.
  const bool is_replayed = !Model::kFlow && orbit.segment_end >= cell.record.kept.from;
  return is_replayed ? Task::kMeasure : Task(orbit.block_task);
}

LYAPSCAN_COLD Outcome plan_next(Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  if (kCanShoot && orbit.is_probe_due) return start_probe(cell);
  if (orbit.phase == Phase::kEnd) return Outcome::kWindowEnded;

  const Schedule schedule = cell.schedule();
  if (orbit.phase == Phase::kTransient && !(orbit.time < schedule.warm_up_start()))
    begin_warm_up(cell);
  const bool is_transient = orbit.phase == Phase::kTransient;
  double end = is_transient ? schedule.transient_segment_end(orbit.transient_segments, orbit.time)
                            : schedule.window_segment_end(orbit.boundary + 1, orbit.time);
  if (!(end > orbit.time)) {  // the warm-up has no length, or a block is shorter than a burst
    reach_boundary(cell);
    return Outcome::kReady;
  }
  orbit.segment_end = end;
  save_checkpoint(cell);
  if (kCanShoot && is_transient) look_for_return(cell, accuracy(cell.plan).candidate);
  start_along_orbit(cell, task_of_segment(cell), end - orbit.time);
  return Outcome::kSegmentAsked;
}

// Moves the orbit to the end of its segment.
LYAPSCAN_COLD Outcome accept_segment(Cell& cell) {
  Record& record = cell.record;
  OrbitRows& orbit = record.orbit;
  orbit.state = record.segment.state.get();
  orbit.time = orbit.segment_end;
  if (kControlsSteps) orbit.step = record.segment.step;
  cell.save_modes(orbit.modes);
  const bool is_transient = orbit.phase == Phase::kTransient;
  if (!Model::kNoisy && is_transient) {
    orbit.transient_segments = orbit.transient_segments + 1;
    update_units(cell, record.level.get());
  }
  if (!is_transient && orbit.time == cell.schedule().boundary_time(orbit.boundary + 1))
    reach_boundary(cell);
  // An orbit that is still stretching is not at an attracting equilibrium.
  const Attempt first =
      orbit.block_task == Task::kMeasure ? Attempt::kAttractingEquilibrium : Attempt::kNone;
  if (kCanShoot) begin_shooting(cell, is_transient ? suggested_lag(cell) : 0, first);
  return Outcome::kAccepted;
}

LYAPSCAN_FN bool has_negative_population(const Cell& cell) {
  const StoredVector& least = cell.record.statistics.window.get<StateMin>().bound;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_population(i) && least[i].mantissa < 0) return true;
  }
  return false;
}

// A map's hot loops neither keep points nor look for the step that went wrong. So its segment is
// replayed if it has kept points or a fault.
LYAPSCAN_COLD Outcome end_segment_of_map(Cell& cell, SegmentEnd end, Task task) {
  Record& record = cell.record;
  OrbitRows& orbit = record.orbit;
  const bool has_tangent = orbit.phase != Phase::kTransient;
  if (kSpacesQr && has_tangent && task != Task::kInSingle && !adapt_qr_interval(cell))
    return Outcome::kReady;
  const double length = orbit.segment_end - orbit.time;
  orbit.steps = orbit.steps + length;
  orbit.has_failed = end != SegmentEnd::kReached || (has_tangent && has_negative_population(cell));
  if (!orbit.has_failed && orbit.segment_end < record.kept.from) return accept_segment(cell);
  record.fault.needs_jacobian = !kWidePass || has_tangent ? 1 : 0;
  record.fault.found = 0;
  record.fault.state = orbit.state;
  record.fault.time = orbit.time;
  start_segment(cell, Task::kReplay, orbit.state.get(), orbit.time, length, int(length));
  record.segment.dithers = task == Task::kAverage ? 0 : 1;
  return Outcome::kReplayAsked;
}

LYAPSCAN_COLD Outcome end_replay(Cell& cell) {
  return cell.record.orbit.has_failed ? fail_map(cell) : accept_segment(cell);
}

// Runs after every launch of a segment, also while the segment is unfinished.
LYAPSCAN_FN Outcome end_segment(Cell& cell) {
  if (may_turn_implicit(cell) && is_held_back(cell)) return cell.start_again_in(Pass::kImplicit);
  const SegmentEnd end = segment_end(cell, Task::kMeasure);
  if (end == SegmentEnd::kUnfinished) {
    cell.waiting = true;  // its status still asks for the same integration
    return Outcome::kWaiting;
  }
  const Task task = cell.task();
  if ((kMayMix || kCanDropNormal) && (task == Task::kOneTangent || task == Task::kInSingle)) {
    const bool has_reached_end =
        end == SegmentEnd::kReached && (Model::kFlow || !has_negative_population(cell));
    if (!end_short_cut(cell, task, has_reached_end)) return Outcome::kReady;
  }
  if (kCanShoot && !Model::kFlow) return end_segment_of_map(cell, end, task);
  cell.record.orbit.steps = cell.record.orbit.steps + cell.record.segment.steps;
  if (end == SegmentEnd::kReached) return accept_segment(cell);
  if (end == SegmentEnd::kFault && int(cell.record.segment.fault) == int(Regime::kStiff))
    return give_up(cell, Regime::kStiff);
  return kControlsSteps ? fail_flow(cell, end) : fail_as_stepper_says(cell, end);
}

}  // namespace lyapscan::kernel
