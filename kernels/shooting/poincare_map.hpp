// The Poincare map P and its derivative (Parker and Chua, Practical Numerical Algorithms for
// Chaotic Systems, appendix D). A neighbouring orbit of a flow meets a plane with normal n at
// another time, so
//
//   DP = (I - f n^T / (n . f)) M,
//
// where M is the monodromy matrix and f the rate. For a map or a stroboscopic map DP = M.
#pragma once

#include "kernels/classify/cycle.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/shooting/accuracy.hpp"

namespace lyapscan::kernel {

// Lays a flow's section through the start of a lap, and returns how long the lap may take.
LYAPSCAN_COLD double prepare_flow_lap(const Cell& cell, const State& from, double time,
                                      int returns) {
  const CandidateRows& candidate = cell.record.shooting.candidate;
  SectionRows& section = cell.record.segment.section;
  const State weights = cell.weights();
  cell.set_modes(candidate.modes);
  const State& rate = cell.linearise(from, time).value;
  section.point = from;
  section.last_return = returns;
  section.return_time = candidate.return_time;
  section.radius = candidate.radius;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    section.normal[i] = rate[i] * weights[i] * weights[i];
    LYAPSCAN_ROLLED for (int k = 0; kImplicit && k < kN; ++k) {
      cell.record.segment.frame[k][i] = generic_entry(k, i) / weights[i];
    }
  }
  return cell.is_stroboscopic() ? returns * cell.record.forcing.period
                                : (1.1 * returns + 0.5) * candidate.return_time;
}

// Requests an integration that ends after so many returns to the section.
LYAPSCAN_COLD void start_lap(Cell& cell, Task task, const State& from, double time, int returns) {
  const double length = Model::kFlow ? prepare_flow_lap(cell, from, time, returns) : returns;
  start_segment(cell, task, from, time, length, returns);
}

// Next to a bifurcation, Newton's method on a flow can fail slowly after each segment. So before
// the end of the run its laps may take only about as many steps as the orbit has.
LYAPSCAN_FN bool laps_are_overdrawn(const Cell& cell) {
  constexpr double kAllowance = 2e4;
  const OrbitRows& orbit = cell.record.orbit;
  return Model::kFlow && orbit.phase != Phase::kEnd && orbit.lap_steps > orbit.steps + kAllowance;
}

// Asks for P^returns at `from`, and its derivative. A bare shot leaves the last derivative in
// place.
LYAPSCAN_COLD void shoot(Cell& cell, const State& from, int returns, Task shot = Task::kShoot) {
  Record& record = cell.record;
  LYAPSCAN_ROLLED for (int k = 0; k < kN && shot != Task::kBareShot; ++k)
      record.shooting.monodromy.left[k] = unit_vector<Scalar>(k);
  record.shooting.shorter.start = from;
  record.shooting.shorter.close = accuracy(cell.plan).candidate;
  record.shooting.shorter.above = record.shooting.candidate.period;
  record.shooting.shorter.period = returns;
  start_lap(cell, shot, from, record.shooting.candidate.time, returns);
}

// Interpolation has brought a flow close to its plane; one Newton step in time reaches it. False if
// the equations give no number there.
LYAPSCAN_COLD bool land_on_section(const Cell& cell, bool with_derivative) {
  Record& record = cell.record;
  State x = record.segment.state.get();
  const Linearisation& there = cell.linearise(x, record.segment.start + record.segment.elapsed);
  const State normal = record.segment.section.normal.get();
  State offset = plus_multiple(x, Scalar(-1), record.segment.section.point.get());
  Model::centre(offset, cell.constants());
  const Scalar along_flow = dot(normal, there.value);
  const Scalar delay = -dot(normal, offset) / along_flow;

  x = plus_multiple(x, delay, there.value);
  Model::wrap(x, cell.constants());
  record.segment.state = x;
  record.shooting.candidate.duration = record.segment.elapsed + to_double(delay);
  LYAPSCAN_ROLLED for (int j = 0; with_derivative && j < kN; ++j) {
    const State column = record.shooting.monodromy.left[j].get();
    record.shooting.monodromy.left[j] =
        plus_multiple(column, -dot(normal, column) / along_flow, there.value);
  }
  return there.finite && !there.out_of_range && all_finite(x);
}

// Leaves the end of a lap in the segment's state, its duration in the candidate, and after a shot
// DP in the monodromy's rows. False if the lap did not get there.
LYAPSCAN_COLD bool end_lap(const Cell& cell, Task task) {
  const Segment& segment = cell.record.segment;
  cell.record.orbit.lap_steps = cell.record.orbit.lap_steps + segment.steps;
  if (segment_end(cell, task) != SegmentEnd::kReached) return false;
  cell.record.shooting.candidate.duration = segment.elapsed;
  if (!Model::kFlow || cell.is_stroboscopic()) return true;
  if (segment.section.returns <= segment.section.last_return ||
      !land_on_section(cell, is_shot(task) && task != Task::kBareShot))
    return false;
  cell.record.shooting.candidate.return_time =
      cell.record.shooting.candidate.duration / segment.section.last_return;
  return true;
}

// Sets up the laps of the cycle that the closest return suggests, and returns their first point. A
// flow's lap must end within `radius` of that.
LYAPSCAN_COLD State start_of_laps(const Cell& cell, double radius) {
  Record& record = cell.record;
  if (Model::kFlow) {
    const RecurrenceRows& watch = record.recurrence;
    record.shooting.candidate.time = watch.latest_time;
    record.shooting.candidate.return_time = watch.lag_time / watch.lag;
    record.shooting.candidate.radius = radius;
    copy_rows(watch.latest_modes, record.shooting.candidate.modes);
    return watch.latest.get();
  }
  record.shooting.candidate.time = record.orbit.time;
  return record.orbit.state.get();
}

// Shoots the suggested cycle once more, which finds its next divisor that comes close.
LYAPSCAN_COLD ShootingStep look_for_longer_period(Cell& cell) {
  const CandidateRows& candidate = cell.record.shooting.candidate;
  shoot(cell, candidate.point.get(), candidate.lag);
  return ShootingStep::kNextPeriod;
}

LYAPSCAN_COLD Traces traces_of_derivative(const Cell& cell) {
  const StoredMatrix& m = cell.record.shooting.monodromy.left;
  Traces traces;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    traces.first += to_double(m[i][i].get());
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) traces.square +=
        to_double(m[j][i].get() * m[i][j].get());
  }
  return traces;
}

}  // namespace lyapscan::kernel
