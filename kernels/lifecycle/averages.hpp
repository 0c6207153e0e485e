// Chooses the blocks over which weighted Birkhoff averages are taken, and notes their evidence.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/torus.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/rotation.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/winding.hpp"

namespace lyapscan::kernel {

// Begins averages that reach from the present boundary to `last_boundary`.
LYAPSCAN_COLD void start_average(const Cell& cell, int last_boundary) {
  Record& record = cell.record;
  const double start = record.orbit.time, end = cell.schedule().boundary_time(last_boundary);
  clear_rows(record.birkhoff);
  record.birkhoff.middle = (start + end) / 2;
  record.birkhoff.half_length = (end - start) / 2;
  record.orbit.average_first = record.orbit.boundary;
  record.orbit.average_last = last_boundary;
  record.orbit.steps_before_average = record.orbit.steps;
  if (!Model::kFlow && kCanWind) {
    centre_on_window(cell);
    start_winding(cell.launch, record, record.orbit.state.get());
  }
}

// Turns the sums of the averages that have just ended into evidence.
LYAPSCAN_COLD void note_average(const Cell& cell) {
  const BirkhoffRows& sums = cell.record.birkhoff;
  HistoryRows& history = cell.record.history;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    history.variables[i].mean_error = sums.error[2 * i] / sums.weight;
    history.variables[i].square_error = sums.error[2 * i + 1] / sums.weight;
  }
  const double weight = Model::kMatrixFree ? sums.growth_weight : sums.weight;
  double volume = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    DirectionHistory& direction = history.directions[k];
    // Some sums hold the growth of a whole volume, from which the earlier directions must be taken
    // out. All do without a decomposition, and the one from the determinant always does.
    const bool is_of_volume = !kNeedsQr || k == kFrameVectors;
    const double growth =
        sums.growth[k] / weight * 2 * sums.half_length - (is_of_volume ? volume : 0);
    volume += growth;
    const bool is_lost = !is_finite(volume) ||
                         direction.log_growth[int(Metric::kFixed)][cell.record.orbit.boundary] ==
                             -infinity<double>();
    direction.weighted_growth = is_lost ? -infinity<double>() : growth;
    direction.weighted_error = sums.growth_error[k] / weight;
  }
}

LYAPSCAN_COLD AverageEvidence average_evidence(const Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  AverageEvidence average;
  if (!has_average(orbit)) return average;
  average.is_present = true;
  average.first = orbit.average_first;
  average.length = 2 * cell.record.birkhoff.half_length;
  average.steps = kContinuousTime ? orbit.steps - orbit.steps_before_average : average.length;
  average.fewest_steps = !kContinuousTime ? +kTorusStepsOfMap
                         : kHasFixedSteps ? +kTorusFixedSteps
                         : kHasTaylorStep ? +kTorusTaylorSteps
                                          : +kTorusAdaptiveSteps;
  average.is_decomposed = kNeedsQr;
  if (!Model::kFlow && kCanWind) average.rotation = rotation_of(cell, 0);
  return average;
}

// Averages double in length, so each is as long as the window before it. Those that end before the
// window does serve only to end the cell early.
LYAPSCAN_COLD bool wants_average(const Cell& cell, const Window& window) {
  const int boundary = window.last, blocks = cell.schedule().blocks();
  const bool is_halfway = 2 * boundary == blocks;
  // Without shooting, these averages also give the exponents of a fixed point or a cycle.
  if (!kCanShoot) return is_halfway && blocks == kMaxBlocks;
  if (cell.record.orbit.doublings > 0) return is_halfway && deserves_longer_average(window);
  const bool is_early = cell.plan.early_exit != 0 && cell.plan.keep == 0 &&
                        (boundary & (boundary - 1)) == 0 && 2 * boundary < blocks;
  return (is_halfway || is_early) &&
         may_be_on_torus(window, boundary / 2, is_early ? +kMayBeTorusEarly : +kMayBeTorus);
}

// Ends the averages that are due at this boundary, and begins the next. A torus ends the window.
LYAPSCAN_COLD void plan_averages(const Cell& cell, const Window& window) {
  OrbitRows& orbit = cell.record.orbit;
  if (has_average(orbit)) {
    note_average(cell);
    if (orbit.phase == Phase::kEnd) return;
    if (zeros_of_torus(window, average_evidence(cell), TorusTest::kToEndEarly) != kNoTorus) {
      orbit.is_on_torus = true;
      orbit.phase = Phase::kEnd;
      return;
    }
  }
  if (!is_averaging(orbit) && wants_average(cell, window)) start_average(cell, 2 * window.last);
}

}  // namespace lyapscan::kernel
