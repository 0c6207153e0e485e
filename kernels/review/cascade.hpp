// At the end of a period-doubling cascade the exponent is zero, as on a curve or torus. An orbit
// that returns along a curve brings its tangent back pointing the same way, tr DP > 0. In a cascade
// it is folded over, in at least one of any two laps.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/model.hpp"
#include "kernels/results.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/poincare_map.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// The first exponent across the curve.
LYAPSCAN_FN int across(const Cell& cell) { return Model::kFlow && !is_stroboscopic(cell) ? 2 : 1; }

// Lap 0 is half as long as the others: next to a doubling only that shows the fold.
LYAPSCAN_COLD Stage start_cascade_lap(Cell& cell, const State& from, int lap) {
  const int lag = int(cell.record.recurrence.lag);
  cell.record.candidate.cascade_lap = lap;
  shoot(cell, from, lap == 0 ? lag / 2 : lag);
  return Stage::kCascadeLapEnded;
}

// For a cell that has been reported as quasiperiodic.
LYAPSCAN_COLD Stage test_for_cascade(Cell& cell) {
  // A flow's probe sees only a few doublings; a map is spared the laps for three lags in four.
  constexpr int kDoubled = Model::kFlow ? 1 : 4;
  const bool can_fold =
      Model::kFlow ? can_have_cycle(cell) && across(cell) < kN : forcing_of(cell) == Forcing::kNone;
  const int lag = int(cell.record.recurrence.lag);
  const bool contracts = across(cell) >= kN || cell.result(kResult.spectrum + across(cell)) <
                                                   -kSignificance * cell.result(kResult.error);
  if (!can_fold || !contracts || lag == 0 || lag % kDoubled != 0) return finish(cell);
  return start_cascade_lap(cell, start_of_laps(cell, infinity<double>()), lag % 2);
}

LYAPSCAN_COLD Stage end_cascade_lap(Cell& cell) {
  constexpr int kLaps = Model::kFlow ? 4 : 2;
  constexpr double kFlattened = -5;  // a lap contracts this much, so its trace is one multiplier
  constexpr double kGap = 0.1, kHalfGap = 0.01;  // the widest returns that count
  if (!end_lap(cell, Task::kShoot)) return finish(cell);
  CandidateRows& candidate = cell.record.candidate;
  const int lap = candidate.cascade_lap;
  const State end = cell.record.leg.state.get();
  const bool flattened =
      across(cell) >= kN ||
      cell.result(kResult.spectrum + across(cell)) * candidate.duration <= kFlattened;
  const double gap = cell.distance_between(end, cell.record.shorter.start.get());
  if (flattened && gap <= (lap == 0 ? kHalfGap : kGap) && traces_of_derivative(cell).first < 0) {
    cell.report(kResult.regime, int(Regime::kUndecided));
    cell.report(kResult.spectrum_class, int(SpectrumClass::kNone));
    return finish(cell);
  }
  candidate.time = candidate.time + candidate.duration;
  cell.save_modes(candidate.modes);
  return lap < kLaps ? start_cascade_lap(cell, end, lap + 1) : finish(cell);
}

}  // namespace lyapscan::kernel
