// The part of the life cycle that stands in for shooting in a matrix-free model. The orbit is
// watched over every lap, in the last quarter of each stretch after which the window may end.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/returns.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/probe.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD void look_for_spikes(const Cell& cell) {
  constexpr double kLeastSpike = 10;  // times the tolerance, as a share of the recent size
  const Record& record = cell.record;
  MatrixFreeRows& rows = cell.record.matrix_free;
  const int spiking = cell.plan.spike_variable;
  rows.spikes.was_rising = 0;
  rows.spikes.last_end = record.orbit.state.get();
  rows.spikes.trough = record.orbit.state[spiking].get();
  rows.spikes.least_rise =
      record.units.scale[spiking].get() * Scalar(kLeastSpike * cell.plan.tolerance);
}

LYAPSCAN_COLD void open_matrix_free_window(const Cell& cell) {
  MatrixFreeRows& rows = cell.record.matrix_free;
  clear_rows(rows.vector_errors);
  clear_rows(rows.returns);
  rows.steps_before_window = cell.record.orbit.steps;
  rows.spikes.turning = 0;
  look_for_spikes(cell);
}

// A window may end after 2, 4, 8 or all 16 of its blocks.
LYAPSCAN_FN bool begins_last_quarter(int boundary) {
  int last = 2;
  while (last <= boundary) last *= 2;
  return last <= kMaxBlocks && boundary == last_quarter_after(last);
}

// Makes the stepper compare each further point on the section with the first. A flow's distances
// are relative to the range, and a map's to the size of each variable.
LYAPSCAN_COLD void watch_every_lap(const Cell& cell, const Window& window) {
  constexpr double kLeastScale = 1e-12;  // of a population's peak, so that 0 has a scale too
  SectionReturnRows& rows = cell.record.matrix_free.returns;
  clear_rows(rows);
  rows.radius = return_radius(window);
  // Without kept points the spikes are not followed between two watches.
  if (cell.plan.keep == 0) look_for_spikes(cell);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar peak = cell.record.units.peak[i].get();
    const int first = max(window.last / 2, 1);
    rows.scale[i] = kContinuousTime    ? Scalar(window.range(i, first)) + peak * Scalar(kAtRest)
                    : is_population(i) ? peak * Scalar(kLeastScale)
                                       : peak;
  }
}

// With shooting, the returns are those of the last probe.
LYAPSCAN_COLD ReturnEvidence return_evidence(const Cell& cell) {
  const Record& record = cell.record;
  ReturnEvidence returns;
  if (kCanShoot) {
    // A map's last probe is as long as the longest period that is looked for.
    returns.points = Model::kFlow ? double(record.segment.section.returns) : infinity<double>();
    returns.lag = suggested_lag(cell);
    returns.distance = record.recurrence.threshold / kClearlyCloser;
    return returns;
  }
  const SectionReturnRows& rows = record.matrix_free.returns;
  returns.is_of_every_lap = true;
  returns.points = rows.points;
  returns.lag = int(rows.lag);
  returns.distance = rows.gap;
  returns.laps = rows.laps;
  returns.lap_time = (rows.latest_time - rows.first_time) / rows.laps;
  return returns;
}

}  // namespace lyapscan::kernel
