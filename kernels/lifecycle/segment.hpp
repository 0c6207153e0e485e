// Asks the stepper to follow a segment of an orbit, and tells how that has ended.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/steppers/stepper.hpp"
#include "kernels/tally.hpp"

namespace lyapscan::kernel {

// A period of the forcing begins an instant late, so that an impulse at that time has surely been
// given. A lap starts at such a beginning.
LYAPSCAN_FN double time_to_next_period(const Cell& cell, Task task, double time) {
  if (!cell.is_stroboscopic()) return infinity<double>();
  const double period = cell.record.forcing.period;
  if (is_lap(task)) return period;
  const double since = time - cell.schedule().end() * (kIsDouble<Scalar> ? 0x1p-40 : 0x1p-19);
  return -fma(floor(-since / period), period, since);
}

// Requests the integration `task` from a given state. Cells of one `rank` are put side by side.
LYAPSCAN_COLD void start_segment(Cell& cell, Task task, const State& from, double time,
                                 double length, int rank) {
  Segment& segment = cell.record.segment;
  segment.state = from;
  segment.start = time;
  segment.left = length;
  segment.steps = segment.elapsed = segment.out_of_range = 0;
  if (kCanWind) segment.winds = 0;
  segment.dithers = is_lap(task) ? 0 : 1;
  if (!kCanShoot) segment.fault = 0;
  if (kControlsSteps) {
    segment.step = cell.record.orbit.step;
    // A matrix-free flow adds each step to the whole time, and the others to that in the segment.
    segment.shortest_step = (Model::kMatrixFree ? time + length : length) * kStall;
    segment.section.next_period = time_to_next_period(cell, task, time);
    segment.section.returns = is_lap(task) ? 1 : 0;
    segment.section.anchors = 0;
    SwitchRows& switches = segment.switches;
    switches.aim = switches.since = infinity<double>();
    switches.patience = 1;
    switches.rapid = switches.count = switches.wall = switches.overshoot = 0;
  }
  if (!Model::kNoisy) cell.record.level = kContinuousTime ? magnitudes(from) : filled(Scalar(0));
  cell.request(task, rank);
}

// A noisy cell's column has these inputs after those of the model.
LYAPSCAN_FN double batch_input(const Cell& cell, int which) {
  return cell.input(Model::kParameters + kN + which);
}

// The rank of a segment along the orbit is the share of the cell's work that is done, from which
// the host reports progress. But the cells of a map can share a SIMD vector only if they have the
// same delays, so their rank is a hash of those.
LYAPSCAN_COLD int rank_along_orbit(const Cell& cell) {
  if (kDelays > 0 && !kContinuousTime) {
    U32 hash = 0;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      hash = (hash * 2053 + int(cell.record.segment.lags[j])) % 65521;
    }
    return int(hash);
  }
  double done = min(cell.record.orbit.time / cell.schedule().end(), 1.0);
  if (Model::kNoisy) done = (cell.record.noise.done + done) / batch_input(cell, kRealisationCount);
  return int(done * (kRanks - 1));
}

// Requests a segment from where the orbit is now.
LYAPSCAN_COLD void start_along_orbit(Cell& cell, Task task, double length) {
  const OrbitRows& orbit = cell.record.orbit;
  cell.set_modes(orbit.modes);
  start_segment(cell, task, orbit.state.get(), orbit.time, length, rank_along_orbit(cell));
}

enum class SegmentEnd {
  kUnfinished,
  kReached,
  kOutOfRange,
  kFault,  // the stepper has named a regime in Segment::fault
  kStalled,
  kTooManySteps,
  kChatters,
};

// How many steps a flow's segment may take. A flow that falls behind its share of `max_steps` is
// given up at once, and not only after it has used them all.
LYAPSCAN_FN double steps_allowed(const Cell& cell, Task task) {
  constexpr double kGrace = 2e4;
  const Segment& segment = cell.record.segment;
  const double most = cell.plan.max_steps;
  if (is_lap(task)) return most;
  if (Model::kNoisy) return most - cell.record.orbit.steps;
  const double share = (segment.start + segment.elapsed) / cell.schedule().end();
  return min(+kGrace, most) + most * share * (Model::kFlow && !Model::kAdaptive ? 2 : 1) -
         cell.record.orbit.steps;
}

LYAPSCAN_COLD SegmentEnd segment_end(const Cell& cell, Task task) {
  const Segment& segment = cell.record.segment;
  // A map is replayed in order to find what is out of range, so that does not end the replay.
  if (segment.out_of_range != 0 && (Model::kFlow || task != Task::kReplay))
    return SegmentEnd::kOutOfRange;
  if (!kCanShoot && segment.fault != 0) return SegmentEnd::kFault;
  if (kHybrid && segment.switches.rapid > kMostRapidSwitches) return SegmentEnd::kChatters;
  if (kControlsSteps && !(segment.step > segment.shortest_step)) return SegmentEnd::kStalled;
  if (kContinuousTime && segment.steps > steps_allowed(cell, task)) {
    // Locating a switch takes about four steps, so more than half of them went into that.
    const bool chatters = kHybrid && segment.switches.count > segment.steps / 8;
    return chatters ? SegmentEnd::kChatters : SegmentEnd::kTooManySteps;
  }
  return segment.left > 0 ? SegmentEnd::kUnfinished : SegmentEnd::kReached;
}

}  // namespace lyapscan::kernel
