// The Poincare map P and its derivative (Parker and Chua, Practical Numerical Algorithms for
// Chaotic Systems, appendix D). A neighbouring orbit of a flow meets a plane with normal n at
// another time, so
//
//   DP = (I - f n^T / (n . f)) M,
//
// where M is the monodromy matrix and f the rate. For a map or a stroboscopic map DP = M.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/review/accuracy.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/legs.hpp"
#include "kernels/verdict/cycle.hpp"

namespace lyapscan::kernel {

// Asks for P^returns at `from`, and its derivative.
LYAPSCAN_COLD void shoot(Cell& cell, const State& from, int returns) {
  Record& record = cell.record;
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) record.monodromy.left[k] = unit_vector<Scalar>(k);
  record.shorter.start = from;
  record.shorter.close = accuracy(cell.plan).candidate;
  record.shorter.above = record.candidate.period;
  record.shorter.period = returns;
  start_lap(cell, Task::kShoot, from, record.candidate.time, returns);
}

// Interpolation has brought a flow close to its plane; one Newton step in time reaches it. False if
// the equations give no number there.
LYAPSCAN_COLD bool land_on_section(const Cell& cell, bool with_derivative) {
  Record& record = cell.record;
  State x = record.leg.state.get();
  const Linearisation& there = cell.linearise(x, record.leg.start + record.leg.elapsed);
  const State normal = record.leg.section.normal.get();
  State offset = plus_multiple(x, Scalar(-1), record.leg.section.point.get());
  Model::centre(offset, cell.constants());
  const Scalar along_flow = dot(normal, there.value);
  const Scalar delay = -dot(normal, offset) / along_flow;

  x = plus_multiple(x, delay, there.value);
  Model::wrap(x, cell.constants());
  record.leg.state = x;
  record.candidate.duration = record.leg.elapsed + to_double(delay);
  LYAPSCAN_ROLLED for (int j = 0; with_derivative && j < kN; ++j) {
    const State column = record.monodromy.left[j].get();
    record.monodromy.left[j] =
        plus_multiple(column, -dot(normal, column) / along_flow, there.value);
  }
  return there.finite && !there.out_of_range && all_finite(x);
}

// Leaves the end of a lap in the leg's state, its duration in the candidate, and after a shot DP in
// the monodromy's rows. False if the lap did not get there.
LYAPSCAN_COLD bool end_lap(const Cell& cell, Task task) {
  const Leg& leg = cell.record.leg;
  cell.record.orbit.lap_steps = cell.record.orbit.lap_steps + leg.steps;
  if (leg_end(cell, task) != LegEnd::kReached) return false;
  cell.record.candidate.duration = leg.elapsed;
  if (!Model::kFlow || is_stroboscopic(cell)) return true;
  if (leg.section.returns <= leg.section.last_return ||
      !land_on_section(cell, task == Task::kShoot))
    return false;
  cell.record.candidate.return_time = cell.record.candidate.duration / leg.section.last_return;
  return true;
}

// Sets up the laps of the cycle that the last watch suggests, and returns their first point. A
// flow's must end within `radius` of that.
LYAPSCAN_COLD State start_of_laps(const Cell& cell, double radius) {
  Record& record = cell.record;
  if constexpr (Model::kFlow) {
    const RecurrenceRows& watch = record.recurrence;
    record.candidate.time = watch.latest_time;
    record.candidate.return_time = watch.lag_time / watch.lag;
    record.candidate.radius = radius;
    copy_rows(watch.latest_modes, record.candidate.modes);
    return watch.latest.get();
  }
  record.candidate.time = record.orbit.time;
  return record.orbit.state.get();
}

LYAPSCAN_COLD Traces traces_of_derivative(const Cell& cell) {
  const Vector<StoredVector>& m = cell.record.monodromy.left;
  Traces traces;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    traces.first += to_double(m[i][i].get());
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) traces.square +=
        to_double(m[j][i].get() * m[i][j].get());
  }
  return traces;
}

}  // namespace lyapscan::kernel
