// The part of the life cycle that is peculiar to the matrix-free stepper. It sets up the past of
// the state and of the tangent vectors, and the watch on every lap that stands in for shooting.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/returns.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/lifecycle/step_length.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/circular.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/past.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

// Measures the delays in steps. The result is kPending, or the regime of a cell that cannot be run.
LYAPSCAN_COLD Regime count_lags(const Cell& cell) {
  constexpr double kRounding = 1e-12;
  Segment& segment = cell.record.segment;
  const Delayed<Scalar> delays = Model::template delays<Scalar>(cell.constants());
  segment.past_points = 0;
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    const double steps = to_double(delays[j]) / segment.step, whole = floor(steps + 0.5);
    const bool is_whole = abs(steps - whole) <= kRounding * whole;
    if (!(steps >= 0) || !(is_whole || kContinuousTime)) return Regime::kLeftDomain;
    if (!(steps < kMostStepsInDelay + 0.5)) return Regime::kStiff;
    segment.lags[j] = is_whole ? whole : steps;
    const int points = max((half_steps_in(segment.lags[j]) + 1) / 2, 1) + 1;
    segment.past_points = max<double>(segment.past_points, points);
  }
  return Regime::kPending;
}

// Gives the orbit a constant past. The stepper replaces it where the study has a history.
LYAPSCAN_COLD Outcome start_past(const Cell& cell) {
  MatrixFreeRows& rows = cell.record.matrix_free;
  if (const Regime refusal = count_lags(cell); refusal != Regime::kPending)
    return give_up(cell, refusal);
  clear_rows(rows.roughness);
  clear_rows(rows.returns);
  clear_rows(cell.record.birkhoff);  // which gives every step the weight 0
  rows.final_time = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    rows.roughness.is_relative[i] = cell.input(Model::kParameters + i) > 0 ? 1 : 0;
  }
  const Delayed<Scalar> initial =
      Model::delayed_of(cell.record.orbit.state.get(), cell.constants());
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    rows.initial[j] = initial[j];
    LYAPSCAN_ROLLED for (int age = 0; age < cell.record.segment.past_points; ++age) {
      rows.past[age][0][Model::kContinuous][j] = Scalar(0);  // a flow's rate
      rows.past[age][0][0][j] = initial[j];
    }
  }
  return Outcome::kReady;
}

// The past of vector k is its present value plus k + 1/2 half waves of a sine. The vectors are then
// smooth, and independent even if there are more of them than variables.
LYAPSCAN_COLD void seed_past_of_frame(const Cell& cell) {
  Record& record = cell.record;
  const int points = int(record.segment.past_points);
  const Delayed<Scalar> sizes =
      Model::delayed_of(reciprocals(record.units.metric.get()), cell.constants());
  LYAPSCAN_ROLLED for (int k = 0; k < kFrameVectors; ++k) {
    const Delayed<Scalar> present =
        Model::delayed_of(record.lyapunov.frame[k].get(), cell.constants());
    const double turn = kPi * (k + 0.5) / max(points, 1);
    LYAPSCAN_ROLLED for (int age = 0; age < points; ++age) {
      const Circle<double> wave = circle(turn * age);
      PastPoint<StoredNumber>& point = record.matrix_free.past[age][1 + k];
      LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
        const Scalar size = generic_entry(k + kFrameVectors, j) * sizes[j];
        point[Model::kContinuous][j] = size * Scalar(-wave.cos * turn / record.segment.step);
        point[0][j] = fma(size, Scalar(wave.sin), present[j]);
      }
    }
  }
}

LYAPSCAN_COLD void open_matrix_free_window(const Cell& cell) {
  constexpr double kLeastSpike = 10;  // times the tolerance, as a share of the peak
  const Record& record = cell.record;
  MatrixFreeRows& rows = cell.record.matrix_free;
  const int spiking = cell.plan.spike_variable;
  clear_rows(rows.roughness.of_vector);
  clear_rows(rows.returns);
  rows.returns.trough = record.orbit.state[spiking].get();
  rows.returns.least_rise =
      record.units.peak[spiking].get() * Scalar(kLeastSpike * cell.plan.tolerance);
  rows.steps_before_window = record.orbit.steps;
  rows.final_time = cell.schedule().end() / record.orbit.step;
}

// Makes the stepper compare each further point on the section with the first. A flow's distances
// are relative to the range, and a map's to the size of each variable.
LYAPSCAN_COLD void watch_every_lap(const Cell& cell, const Window& window) {
  constexpr double kLeastScale = 1e-12;  // of a population's peak, so that 0 has a scale too
  SectionReturnRows& rows = cell.record.matrix_free.returns;
  rows.radius = return_radius(window);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar peak = cell.record.units.peak[i].get();
    rows.scale[i] = kContinuousTime
                        ? Scalar(window.range(i, kMaxBlocks / 2)) + peak * Scalar(kAtRest)
                    : is_population(i) ? peak * Scalar(kLeastScale)
                                       : peak;
  }
}

}  // namespace lyapscan::kernel
