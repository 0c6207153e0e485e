// The review of a cell with delays or many variables, in place of kernels/review/review.hpp. It
// takes the cell through its transient, the warm-up of its tangents and the blocks of its window.
#pragma once

#include "kernels/cell/arena.hpp"
#include "kernels/cell/cells.hpp"
#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/leading/cell.hpp"
#include "kernels/leading/conclude.hpp"
#include "kernels/leading/past.hpp"
#include "kernels/leading/record.hpp"
#include "kernels/leading/step_size.hpp"
#include "kernels/math/circular.hpp"
#include "kernels/model.hpp"
#include "kernels/outputs/state_range.hpp"

namespace lyapscan::kernel {

// The edges before the window's first, which is 0.
constexpr int kStarted = -2, kWarmingUp = -1;

LYAPSCAN_COLD void finish(Cell& cell) {
  cell.report(kResult.steps, cell.record.spent_steps + cell.record.leg.start);
  cell.set_status(kFinished);
}

LYAPSCAN_COLD void give_up(Cell& cell, Regime why) {
  cell.report_no_answer(why);
  cell.report(kResult.resolved, Model::kExponents);
  if (cell.plan.trace == 0) cell.clear_kept_points();
  finish(cell);
}

// In steps. Tangent vectors with a past align slowly, so they get half of the transient.
LYAPSCAN_COLD double step_of_edge(const Cell& cell, int edge) {
  constexpr double kRounding = 1e-15;
  constexpr double kShortWindow = 1024;  // steps of a map; a longer one's blocks are whole bursts
  const Record& record = cell.record;
  const double time = edge == kWarmingUp
                          ? cell.plan.transient / 2
                          : record.window_start + record.window_length * edge / cell.blocks();
  const double bursts = time / record.leg.step / kQrInterval;
  // The warm-up must have begun by a trace's first sample.
  if (Model::kContinuous && edge == kWarmingUp) return floor(bursts) * kQrInterval;
  if (Model::kContinuous) return -floor(-bursts * (1 + kRounding)) * kQrInterval;
  const bool exact = edge == 0 || edge == cell.blocks() || record.window_length < kShortWindow;
  return exact ? floor(time) : floor(bursts) * kQrInterval;
}

// Smooth, and independent of each other.
LYAPSCAN_COLD void seed_vectors(const Cell& cell) {
  Record& record = cell.record;
  const Vector<Scalar> sizes = reciprocals(record.metric.get());
  const Delayed<Scalar> past_sizes = Model::delayed_of(sizes, cell.constants());
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) {
    Vector<Scalar> now;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) now[i] = generic_entry(k, i) * sizes[i];
    record.frame[k] = now;
    const Delayed<Scalar> latest = Model::delayed_of(now, cell.constants());
    const double turn = kPi * (k + 0.5) / max<double>(record.leg.past_points, 1);
    LYAPSCAN_ROLLED for (int age = 0; age < record.leg.past_points; ++age) {
      const Circle<double> wave = circle(turn * age);
      LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
        const Scalar size = generic_entry(k + kVectors, j) * past_sizes[j];
        PastPoint<StoredNumber>& point = record.past[age][1 + k];
        if (Model::kContinuous)
          point[Model::kContinuous][j] = size * Scalar(-wave.cos * turn / record.leg.step);
        point[0][j] = fma(size, Scalar(wave.sin), latest[j]);
      }
    }
    record.log_growth[k] = 0;
  }
}

LYAPSCAN_COLD void open_window(const Cell& cell) {
  constexpr double kLeastSpike = 10;  // tolerances, of the peak
  Record& record = cell.record;
  bool is_lost = false;  // a singular step of the warm-up says nothing about the window
  LYAPSCAN_ROLLED for (int k = 0; k < min(+kVectors, +kN); ++k) is_lost =
      is_lost || !is_finite(double(record.log_growth[k]));
  if (is_lost) seed_vectors(cell);
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) {
    record.log_growth[k] = record.blocks[0].log_growth[k] = record.roughness.of_vector[k] = 0;
  }
  record.statistics.window.clear();
  clear_rows(record.span);
  clear_rows(record.returns);
  const double first = step_of_edge(cell, cell.blocks() / 2),
               last = step_of_edge(cell, cell.blocks());
  record.span.middle = (first + last) / 2;
  record.span.half_length = (last - first) / 2;
  record.returns.trough = record.leg.state[cell.plan.spike_variable].get();
  record.returns.least_rise =
      record.peak[cell.plan.spike_variable].get() * Scalar(kLeastSpike * cell.plan.tolerance);
  record.window_first_step = record.leg.start;
  record.final_time = (record.window_start + record.window_length) / record.leg.step;
  record.keeps_from = Model::kContinuous ? double(record.leg.start) : last - cell.plan.keep;
  if (Model::kContinuous && cell.plan.trace != 0) return;  // its first samples may be in
  record.kept.count = 0;
  cell.clear_kept_points();
}

LYAPSCAN_COLD void close_block(const Cell& cell, int edge) {
  Record& record = cell.record;
  BlockRows& block = record.blocks[edge];
  Outputs& window = record.statistics.window;
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) block.log_growth[k] = record.log_growth[k];
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar low = window.get<StateMin>().bound[i].get(),
                 high = window.get<StateMax>().bound[i].get();
    block.low[i] = to_double(low);
    block.high[i] = to_double(high);
    block.log_level[i] = log_size(to_big(max(abs(low), abs(high))));
  }
  window.get<StateMin>().clear();
  window.get<StateMax>().clear();
  if (edge == 3 * kMaxBlocks / 4) look_for_returns(cell);
}

// An undecided cell carries on with a new window, as long as its whole run so far.
LYAPSCAN_COLD bool runs_on(const Cell& cell, Doubt doubt) {
  Record& record = cell.record;
  if (doubt == Doubt::kNone || doubt == Doubt::kIrregularForcing || doubt == Doubt::kSynchrony ||
      record.doublings >= cell.plan.doublings ||
      (Model::kContinuous && 2 * record.leg.start > cell.plan.max_steps))
    return false;
  record.doublings = record.doublings + 1;
  record.window_start = record.window_length = record.window_start + record.window_length;
  record.edge = 0;
  open_window(cell);
  return true;
}

// Passes the edges that the orbit has reached, and asks for the leg to the next.
LYAPSCAN_COLD void go_on(Cell& cell) {
  Record& record = cell.record;
  LaggedLeg& leg = record.leg;
  while (!((leg.left = step_of_edge(cell, int(record.edge) + 1) - leg.start) > 0)) {
    const int edge = int(record.edge = record.edge + 1);
    if (edge == kWarmingUp) {
      record.metric = reciprocals(record.peak.get());
      record.statistics.window.clear();
      seed_vectors(cell);
    } else {
      edge == 0 ? open_window(cell) : close_block(cell, edge);
    }
    if (edge < cell.blocks() || runs_on(cell, conclude(cell).doubt)) continue;
    if (Model::kContinuous && cell.plan.keep > 0 && cell.plan.trace == 0)
      cell.rotate_kept_points(0, cell.plan.keep, int(U64(record.kept.count) % cell.plan.keep));
    return finish(cell);
  }
  if (leg.start < start_up_steps(cell))
    leg.left = min<double>(leg.left, start_up_steps(cell) - leg.start);
  // A hash of the delays in steps puts cells that can share a SIMD vector side by side.
  U32 rank = kDelays > 0 ? 0 : U32(min(leg.start * leg.step / run_of(cell), 0.999) * kRanks);
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) rank =
      (rank * 2053 + half_steps_in(leg.lags[j])) % 65521;
  cell.request(record.edge == kStarted ? Task::kWatch : Task::kMeasure, int(rank));
}

// From time 0, with this step.
LYAPSCAN_COLD void start_orbit(Cell& cell, double step) {
  constexpr double kWhole = 1e-12;  // the relative rounding of a delay in steps
  Record& record = cell.record;
  LaggedLeg& leg = record.leg;
  record.spent_steps = record.spent_steps + leg.start;
  leg.start = leg.out_of_range = leg.past_points = record.fault = record.doublings =
      record.kept.count = 0;
  leg.step = step;
  record.edge = kStarted;
  record.window_start = cell.plan.transient;
  record.window_length = cell.plan.duration;
  record.keeps_from = infinity<double>();
  clear_rows(record.roughness);
  cell.clear_kept_points();

  const Delayed<Scalar> delays = Model::template delays<Scalar>(cell.constants());
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    const double steps = to_double(delays[j]) / step, whole = floor(steps + 0.5);
    const bool is_whole = abs(steps - whole) <= kWhole * whole;
    if (!(steps >= 0) || !(is_whole || Model::kContinuous))
      return give_up(cell, Regime::kLeftDomain);
    if (!(steps < kMostInDelay + 0.5)) return give_up(cell, Regime::kStiff);
    leg.lags[j] = is_whole ? whole : steps;
    leg.past_points =
        max<double>(leg.past_points, max((half_steps_in(leg.lags[j]) + 1) / 2, 1) + 1);
  }
  Vector<Scalar> x;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double value = cell.input(Model::kParameters + i) + 0.0;
    if (Model::is_population(i) && value < 0) return give_up(cell, Regime::kLeftDomain);
    x[i] = Scalar(value);
    record.roughness.is_relative[i] = value > 0 ? 1 : 0;
  }
  Model::wrap(x, cell.constants());
  leg.state = x;
  record.peak = magnitudes(x);
  const Delayed<Scalar> initial = Model::delayed_of(x, cell.constants());
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    record.initial[j] = initial[j];
    LYAPSCAN_ROLLED for (int age = 0; age < leg.past_points; ++age) {
      record.past[age][0][Model::kContinuous][j] = Scalar(0);
      record.past[age][0][0][j] = initial[j];
    }
  }
  go_on(cell);
}

LYAPSCAN_COLD void start_cell(Cell& cell) {
  constexpr double kFewestSteps = 2048;  // of a flow's window
  Record& record = cell.record;
  clear_slots(&record, &record.blocks);
  if (!prepare_constants(cell, record.constants))
    return cell.set_status(status_of({Pass::kWide, Task::kStart}));
  const double wanted = min(cell.plan.duration / kFewestSteps,
                            cell.plan.step > 0 ? cell.plan.step : infinity<double>());
  start_orbit(cell, Model::kContinuous ? fitted_step(cell, wanted) : 1);
}

// True if the cell has started again, or been given up.
LYAPSCAN_COLD bool refine_step(Cell& cell) {
  Record& record = cell.record;
  if (record.leg.start <= start_up_steps(cell)) set_start_up_apart(cell);
  // A step that is too long can also leave the domain.
  const bool retries =
      record.fault != 0 && record.fault != int(Regime::kDiverged) && record.retries == 0;
  const double roughness = roughness_of_orbit(cell);
  if (!(roughness > 1) && !retries) {
    const double step = preferred_step(cell);
    if (step == record.leg.step) return false;
    start_orbit(cell, step);
    return true;
  }
  if (!(roughness > 1)) record.retries = 1;
  const double step = shorter_step(cell, roughness > 1 ? roughness : infinity<double>());
  const bool possible = step < record.leg.step && fits_max_steps(cell, step);
  if (possible) {
    start_orbit(cell, step);
  } else if (roughness > 1) {
    give_up(cell, Regime::kStiff);
  }
  return possible || roughness > 1;
}

LYAPSCAN_FN void review(const Launch& launch, int column) {
  Working<Scratch> scratch(launch, column);
  Record& record = record_of(launch, column);
  Cell cell = {{launch, column}, launch.plan, record, scratch.value};
  if (Queue::at(launch.status[column] / kRanks).task == Task::kStart) return start_cell(cell);
  if (Model::kContinuous && refine_step(cell)) return;
  if (record.leg.out_of_range != 0 && !kWidePass)
    return cell.set_status(status_of({Pass::kWide, Task::kStart}));
  if (record.leg.out_of_range != 0 && Model::kWatchesDigits)
    return give_up(cell, Regime::kUndecided);
  if (record.fault != 0) return give_up(cell, Regime(int(record.fault)));
  if (record.leg.out_of_range != 0) return give_up(cell, Regime::kCollapsed);
  go_on(cell);
}

}  // namespace lyapscan::kernel
