// The stages kStart and kOrbitStart. A cell starts once, unless it needs another pass from time 0
// on. Its orbit starts again for each realisation of noise.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/early_test.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/past.hpp"
#include "kernels/lifecycle/realisations.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/column.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD State initial_state(const Cell& cell) {
  State x;
  // Adding 0 turns -0 into 0.
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) x[i] =
      Scalar(cell.input(Model::kParameters + i) + 0.0);
  Model::wrap(x, cell.constants());
  return x;
}

// The delayed terms are taken from the history, so that no event fires at time 0.
LYAPSCAN_COLD void settle_first_modes(const Cell& cell, RangeFlag<Scalar>& flag) {
  Extended<Scalar> inputs = with_constant_past(initial_state(cell));
  Delayed<Scalar> terms;
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) terms[j] = inputs[kN + j];
  const auto lags = Model::delays(cell.constants(), Scalar(0), flag);
  const auto given = Model::history(terms, cell.constants(), Scalar(0), flag);
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    if (lags[j] > Scalar(0)) inputs[kN + j] = given[j];
  }
  settle_modes(cell, inputs, 0, flag);
}

// Finds the cell's forcing and its first modes. False if this pass cannot hold the numbers.
LYAPSCAN_FN bool read_time_dependence(const Cell& cell) {
  RangeFlag<Scalar> flag;
  if (Model::kForced && !Model::kNoisy) read_forcing(cell, initial_state(cell), flag);
  if (kHybrid) {
    settle_first_modes(cell, flag);
    cell.save_modes(cell.record.orbit.modes);
  }
  return !flag.raised();
}

// An adaptive step starts far too short, and soon grows to its length.
LYAPSCAN_FN double first_step(const Cell& cell) {
  if (Model::kNoisy) return cell.schedule().end() * 0x1p-16;
  return Model::kAdaptive || kIsMatrixFreeFlow ? cell.schedule().end() * 0x1p-36
         : Model::kFlow                        ? cell.plan.step
                                               : 1;
}

LYAPSCAN_COLD Outcome start_cell(Cell& cell) {
  Record& record = cell.record;
  if (Model::kFlow && !kImplicit && cell.plan.stiff_cells == StiffCells::kAll)
    return cell.start_again_in(Pass::kImplicit);
  clear_words(words_of(record), end_of_hot_rows(record));
  if (Model::kNoisy) start_batch(cell);
  const bool is_in_range = prepare_constants(cell, record.constants) && read_time_dependence(cell);
  if (!is_in_range && !kWidePass) return cell.start_again_in(widened(kPass));
  // A noisy flow's steps are so short that every fourth is enough for a decomposition.
  record.qr.interval = Model::kNoisy && kContinuousTime ? kMapBurst / 2 : 1;
  record.qr.longest = kMapBurst;
  record.qr.least_ratio = 1;
  return Outcome::kReady;
}

// Sets the time from which the points of the orbit are kept. A flow sets it when its window opens.
LYAPSCAN_FN void plan_kept_points(const Cell& cell) {
  const double stride = keeps_periods(cell) ? cell.record.forcing.period : 1.0;
  const double first = cell.schedule().end() - cell.plan.keep * stride;
  cell.record.kept.from =
      kContinuousTime ? infinity<double>() : max(first, cell.plan.transient) + 1;
}

LYAPSCAN_COLD Outcome start_orbit(Cell& cell) {
  Record& record = cell.record;
  OrbitRows& orbit = record.orbit;
  cell.plan = cell.launch.plan;
  orbit.time = orbit.steps = 0;
  orbit.phase = Phase::kTransient;
  orbit.boundary = -1;
  orbit.doublings = orbit.average_last = 0;
  orbit.is_in_early_test = has_room_for_early_test(cell);
  orbit.block_task = Task::kMeasure;
  record.segment.step = orbit.step = first_step(cell);
  if (!Model::kNoisy || is_first_realisation(cell)) {
    cell.clear_kept_points();
    record.kept.count = 0;
  }
  plan_kept_points(cell);

  const State x = initial_state(cell);
  orbit.state = x;
  if (Model::kNoisy) {
    start_realisation(cell);
  } else {
    record.units.peak = record.units.scale = record.units.recent = magnitudes(x);
  }
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_population(i) && cell.input(Model::kParameters + i) < 0)
      return Model::kNoisy ? end_realisation(cell, Regime::kLeftDomain)
                           : give_up(cell, Regime::kLeftDomain);
  }
  return Model::kMatrixFree ? start_past(cell) : Outcome::kReady;
}

}  // namespace lyapscan::kernel
