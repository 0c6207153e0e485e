// Chooses the blocks over which weighted Birkhoff averages are taken, and notes their evidence.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/torus.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/laps.hpp"
#include "kernels/lifecycle/resolution.hpp"
#include "kernels/lifecycle/rotation.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/winding.hpp"

namespace lyapscan::kernel {

// The spacing of the times at which a matrix-free flow measures its vectors, in an average of this
// length. Each costs a short step, and work in proportion to the past. Chaos has no use for many.
LYAPSCAN_COLD double grid_for_average(const Cell& cell, double length) {
  constexpr double kFewestPoints = 96;
  const bool stretches = cell.window().growth(0).change() > kBoundedGrowth;
  const double steps_between = (stretches ? 3.75 : 0.8) * kFlowBurst;
  const Record& record = cell.record;
  const double steps = (record.orbit.steps - record.matrix_free.steps_before_window) * length /
                       (record.orbit.time - cell.plan.transient);
  const double points = steps / max<double>(record.segment.past_points, steps_between);
  const double spacing = length / floor(sqrt(points * points + kFewestPoints * kFewestPoints));
  // The vectors' lengths repeat with the orbit. On a grid that fits its lap, no harmonic of that
  // can pass for a slow trend.
  const WindowEvidence evidence = {cell.window(), {}, return_evidence(cell)};
  const double period = evidence.window.forcing_period;
  const double lap = !nearly_closes(evidence) ? period
                     : period > 0             ? period * forcing_cycles_of(evidence)
                                              : evidence.returns.lap_time;
  if (!(lap > 0 && lap < length)) return spacing;
  return lap < spacing ? lap * floor(spacing / lap) : lap / -floor(-lap / spacing);
}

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
  if (kIsMatrixFreeFlow) record.matrix_free.grid = grid_for_average(cell, end - start);
  if (!Model::kFlow && kCanWind) {
    centre_on_window(cell);
    start_winding(cell.launch, record, record.orbit.state.get());
  }
  // The first block of an early test may hold the last of the approach.
  if (cell.schedule().is_early_test) record.statistics.window.clear();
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
    // out. Without a decomposition every sum is of a volume. The determinant's always is.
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
  if (cell.schedule().is_early_test)
    return boundary < kEarlyTestBlocks && may_be_on_torus(window, boundary / 2, kMayBeTorusEarly);
  const bool is_halfway = 2 * boundary == blocks;
  const bool is_extended = cell.record.orbit.doublings > 0;
  const bool is_early = cell.plan.early_exit != 0 && cell.plan.keep == 0 && !is_extended &&
                        (boundary & (boundary - 1)) == 0 && 2 * boundary < blocks;
  if (!kCanShoot) {
    const bool stretches =
        window.growth(0, Metric::kFixed, boundary / 2).change() > kMayBeTorusEarly;
    return blocks == kMaxBlocks && (is_halfway || (is_early && !stretches));
  }
  if (is_extended) return is_halfway && deserves_longer_average(window);
  return (is_halfway || is_early) &&
         may_be_on_torus(window, boundary / 2, is_early ? +kMayBeTorusEarly : +kMayBeTorus);
}

// Whether the averages that have just ended may be all that the cell needs.
LYAPSCAN_COLD bool may_end_early(const Cell& cell, const Window& window) {
  const AverageEvidence average = average_evidence(cell);
  if (cell.schedule().is_early_test) return passes_early_test(window, average);
  if (zeros_of_torus(window, average, TorusTest::kToEndEarly) != kNoTorus) return true;
  if (kCanShoot) return false;
  const WindowEvidence evidence = {window, average, return_evidence(cell)};
  const auto exponent = [&](int k) {
    return window.directions[k].weighted_growth / average.length;
  };
  return (late_motion(window) < kAtRest || nearly_closes(evidence)) &&
         has_exact_averages(window, average,
                            count_resolved_without_matrix(cell, window.length(), exponent));
}

// Ends the averages that are due at this boundary, and begins the next.
LYAPSCAN_COLD void plan_averages(const Cell& cell, const Window& window) {
  OrbitRows& orbit = cell.record.orbit;
  if (has_average(orbit)) {
    note_average(cell);
    if (kIsMatrixFreeFlow) cell.record.matrix_free.grid = 0;
    if (orbit.phase == Phase::kEnd) return;
    if (may_end_early(cell, window)) {
      orbit.early_end = EarlyEnd::kAverages;
      orbit.phase = Phase::kEnd;
      return;
    }
  }
  if (!is_averaging(orbit) && wants_average(cell, window)) start_average(cell, 2 * window.last);
}

}  // namespace lyapscan::kernel
