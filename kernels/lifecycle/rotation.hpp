// The stage kRotation, which measures the rotation number of a cycle or of a flow's torus. A map's
// torus gets its number from the weighted averages. Both need the centre that the orbit winds
// about.
#pragma once

#include "kernels/classify/rotation.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/results.hpp"

namespace lyapscan::kernel {

struct Extent {
  Vector<double> low, centre, high;
};

// A bent curve need not enclose its mean, but it does enclose the fixed point that it was born
// from.
LYAPSCAN_COLD void move_to_fixed_point(const Cell& cell, Extent& extent) {
  constexpr int kIterations = 8;
  constexpr double kSettled = 1e-3;  // of the range
  LinearSystem<>& system = cell.scratch.system;
  State x;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) x[i] = Scalar(extent.centre[i]);
  LYAPSCAN_ROLLED for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Linearisation& there = cell.linearise(x, 0);
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      system.columns[kN][i] = to_double(x[i] - there.value[i]);
      LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) system.columns[j][i] =
          to_double(there.jacobian[j][i]) - (i == j ? 1 : 0);
    }
    system.solve();
    bool settled = true;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const double range = extent.high[i] - extent.low[i];
      if (!(range > 0)) continue;
      const double next = to_double(x[i]) + system.solution()[i];
      if (there.out_of_range || !(next > extent.low[i] && next < extent.high[i])) return;
      settled = settled && abs(system.solution()[i]) < kSettled * range;
      x[i] = Scalar(next);
    }
    if (!settled) continue;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) extent.centre[i] = to_double(x[i]);
    return;
  }
}

// Measures the phase in the plane of the first two variables that move, other than `skipped`. If
// fewer move, every phase is NaN.
LYAPSCAN_COLD void choose_plane(const Cell& cell, Extent extent, int skipped = -1) {
  constexpr double kStill = Model::kFlow || !kIsDouble<Scalar> ? 1e-4 : 1e-9;  // of its size
  WindingRows& rows = cell.record.winding;
  if (!Model::kFlow && !Model::kForced && !kHasAngle) move_to_fixed_point(cell, extent);
  clear_rows(rows);
  int found = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN && found < 2; ++i) {
    const double range = extent.high[i] - extent.low[i];
    const double size = max(abs(extent.high[i]), to_double(cell.record.units.scale[i].get()));
    if (i == skipped || !(range > kStill * size)) continue;
    rows.across[found][i] = 1 / range;
    rows.centre[found++] = extent.centre[i] / range;
  }
  if (found < 2) rows.centre[0] = not_a_number<double>();
}

LYAPSCAN_COLD Extent reported_extent(const Cell& cell) {
  Extent extent;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    extent.low[i] = cell.result(kResult.lowest + i);
    extent.centre[i] = cell.result(kResult.mean + i);
    extent.high[i] = cell.result(kResult.highest + i);
  }
  return extent;
}

// Chooses the plane from what the orbit has done so far. At the start of an extension that is the
// last window, whose range is still in the results.
LYAPSCAN_COLD void centre_on_window(const Cell& cell) {
  const Window window = cell.window();
  if (window.last == 0) return choose_plane(cell, reported_extent(cell));
  Extent extent;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    extent.low[i] = window.low(i).least();
    extent.centre[i] = cell.record.statistics.window.get<StateMean>().value(i, window.length());
    extent.high[i] = window.high(i).greatest();
  }
  choose_plane(cell, extent);
}

// `returns` is the length of a cycle, or 0.
LYAPSCAN_COLD double rotation_of(const Cell& cell, double returns) {
  const WindingRows& rows = cell.record.winding;
  return rotation_number({kHasAngle, returns, rows.advance / rows.weight,
                          rows.backward / rows.weight, rows.clear_of_whole, rows.clear_of_half});
}

// Asks for a flow's returns to its section. From the same start they are the same each time, so
// they are first counted and then followed.
LYAPSCAN_COLD Outcome watch_returns(Cell& cell, RotationStep step) {
  Record& record = cell.record;
  const ShootingRows& shooting = record.shooting;
  const bool is_cycle = cell.result(kResult.cycle_time) > 0;
  const double span = record.returns.span;
  cell.set_modes(is_cycle ? shooting.candidate.modes : record.orbit.modes);
  record.returns.count = record.segment.section.turned = 0;
  start_segment(
      cell, Task::kWatch, (is_cycle ? shooting.final_point.point : record.orbit.state).get(),
      is_cycle ? shooting.candidate.time : record.orbit.time,
      span + (cell.is_stroboscopic() ? 1.5 * record.forcing.period : span / 4), kRanks - 1);
  record.segment.winds = 1;
  record.orbit.rotation_step = step;
  return Outcome::kWaiting;
}

// Begins to count a flow's returns over the time `span`.
LYAPSCAN_COLD Outcome wind_flow(Cell& cell, double span, int doublings = 0) {
  const bool is_on_plane = !cell.is_stroboscopic();
  if (!can_have_cycle(cell) || (is_on_plane && (kN < 3 || kHasAngle))) return Outcome::kReady;
  clear_rows(cell.record.winding);
  clear_rows(cell.record.returns);
  cell.record.returns.span = span * (1 + 1e-4);  // so that a cycle's last return counts
  cell.record.returns.doublings = doublings;
  return watch_returns(cell, RotationStep::kCounting);
}

// The phase is taken about the mean of the returns. The variable that is most nearly normal to the
// section hardly varies on it, so it is left out.
LYAPSCAN_COLD Outcome end_counting(Cell& cell) {
  // A plane that an orbit meets at very uneven times is no section of its torus.
  constexpr double kUneven = 1.6;
  Record& record = cell.record;
  ReturnRows& returns = record.returns;
  if (segment_end(cell, Task::kWatch) != SegmentEnd::kReached ||
      returns.count < (kHasAngle ? 1 : 2) || returns.longest > kUneven * returns.shortest)
    return Outcome::kReady;
  Extent extent = reported_extent(cell);
  int steepest = -1;
  double slope = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    extent.centre[i] = returns.sum[i] / returns.count;
    const double own =
        abs(to_double(record.segment.section.normal[i].get())) * (extent.high[i] - extent.low[i]);
    if (cell.is_stroboscopic() || !(own > slope)) continue;
    slope = own;
    steepest = i;
  }
  choose_plane(cell, extent, steepest);
  if (!(cell.result(kResult.cycle_time) > 0)) returns.expected = returns.count;
  return watch_returns(cell, RotationStep::kWinding);
}

// Begins to follow the phase once round a cycle. A very short cycle needs no lap for that.
LYAPSCAN_COLD Outcome wind_cycle(Cell& cell) {
  Record& record = cell.record;
  const ShootingRows& shooting = record.shooting;
  if (Model::kFlow) {
    const double turns =
        cell.result(cell.is_stroboscopic() ? kResult.forcing_cycles : kResult.period);
    return turns >= (kHasAngle ? 1 : 2) ? wind_flow(cell, cell.result(kResult.cycle_time))
                                        : Outcome::kReady;
  }
  const int period = shooting.candidate.period;
  if (kHasAngle && period == 1) cell.report(kResult.rotation, 0);
  if (cell.result(kResult.period) == 1) return Outcome::kReady;
  if (!kHasAngle && period == 2) {
    cell.report(kResult.rotation, 0.5);
    return Outcome::kReady;
  }
  const State start = shooting.final_point.point.get();
  choose_plane(cell, reported_extent(cell));
  start_winding(cell.launch, record, start);
  record.kept.from = infinity<double>();
  start_segment(cell, Task::kReplay, start, shooting.candidate.time + shooting.final_point.number,
                period, period);
  record.segment.winds = 1;
  record.orbit.rotation_step = RotationStep::kWinding;
  return Outcome::kWaiting;
}

// A flow's span may hold only some dozens of returns, so it is doubled until their mean converges.
LYAPSCAN_COLD Outcome end_winding(Cell& cell) {
  const Record& record = cell.record;
  if (!Model::kFlow) {
    cell.report(kResult.rotation, rotation_of(cell, record.shooting.candidate.period));
    return Outcome::kReady;
  }
  const ReturnRows& returns = record.returns;
  const double rotation = rotation_of(cell, returns.expected == 0 ? double(returns.count) : 0);
  // The steps of the phase are smooth under one of the two cuts.
  const double error =
      min(abs(returns.error), abs(returns.error - returns.backward_error)) / record.winding.weight;
  cell.report(kResult.rotation, error > kUselessRotationError ? not_a_number<double>() : rotation);
  const bool goes_on = error > kRotationError && !is_nan(rotation) &&
                       returns.doublings + record.orbit.doublings < cell.plan.doublings;
  return goes_on ? wind_flow(cell, 2 * returns.span, returns.doublings + 1) : Outcome::kReady;
}

LYAPSCAN_COLD Outcome measure_rotation(Cell& cell) {
  const Record& record = cell.record;
  if (record.orbit.rotation_step == RotationStep::kWinding) return end_winding(cell);
  if (Model::kFlow && record.orbit.rotation_step == RotationStep::kCounting)
    return end_counting(cell);
  if (record.shooting.step == ShootingStep::kConfirmed) return wind_cycle(cell);
  if (!Model::kFlow || cell.result(kResult.regime) != int(Regime::kQuasiperiodic))
    return Outcome::kReady;
  return wind_flow(cell, max(2 * record.birkhoff.half_length, cell.plan.duration / 2));
}

}  // namespace lyapscan::kernel
