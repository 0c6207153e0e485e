// The evidence on a refined cycle, and its report if the verdict accepts it. That ends the cell
// early, with exact exponents: log |mu| over the cycle's duration, for each Floquet multiplier mu.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/outputs/state_range.hpp"
#include "kernels/results.hpp"
#include "kernels/review/accuracy.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/equilibrium.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/floquet.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/keep_cycle.hpp"
#include "kernels/review/legs.hpp"
#include "kernels/review/newton.hpp"
#include "kernels/review/poincare_map.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/schedule.hpp"
#include "kernels/verdict/cycle.hpp"
#include "kernels/verdict/series.hpp"
#include "kernels/verdict/spectrum.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool is_loop(const Cell& cell) {
  return Model::kFlow && cell.record.candidate.period > 0;
}

// Of variable i on the surveyed cycle.
struct Range {
  Scalar low, high;
};
LYAPSCAN_FN Range range_on_cycle(const Cell& cell, int i) {
  Outputs& cycle = cell.record.statistics.cycle;
  return {cycle.get<StateMin>().bound[i].get(), cycle.get<StateMax>().bound[i].get()};
}

LYAPSCAN_COLD Stage start_survey(Cell& cell, const State& point) {
  Record& record = cell.record;
  const int period = record.candidate.period;
  record.statistics.cycle.clear();
  record.candidate.squarings = 0;
  record.final_point.point = point;
  if (is_equilibrium(period)) {
    if (kHybrid && !modes_hold_at(cell, point)) return Stage::kNextAttempt;
    record.candidate.columns = 0;
    return Stage::kEquilibriumFound;
  }
  if constexpr (!Model::kFlow) {
    const U64 steps_to_end = U64(Schedule{cell.plan}.end() - record.candidate.time);
    record.final_point.number = int((steps_to_end + period - 1) % period) + 1;
  }
  clear_spikes(record.cycle_spikes);
  record.cycle_spikes.highest = -infinity<double>();
  cell.scratch.product.set_identity();
  store_product(cell.as_lane<double>(), cell.scratch.product);
  start_lap(cell, Task::kSurvey, point, record.candidate.time, period);
  return Stage::kSurveyEnded;
}

// This shows a spiral that shrinks in a variable whose range is too small to trust. A stiff flow's
// rates are too rough for it.
LYAPSCAN_COLD bool speed_returns(const Cell& cell, double within) {
  if (kImplicit) return true;
  const Record& record = cell.record;
  const State normal = record.leg.section.normal.get();
  const Scalar last = dot(
      normal, cell.linearise(record.leg.state.get(), record.leg.start + record.leg.elapsed).value);
  const Scalar first =
      dot(normal, cell.linearise(record.final_point.point.get(), record.leg.start).value);
  return abs(last - first) <= first * Scalar(within);
}

// What is left of a spiral into an equilibrium has returns too. It has no extent, or misses its
// start by a share of that extent, however small both are beside the state itself.
LYAPSCAN_COLD bool loop_closes(const Cell& cell) {
  const double least = 10 * accuracy(cell.plan).resting;
  const State units = cell.weights();
  State weights = units;
  double extent = 0;
  bool all_move = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Range range = range_on_cycle(cell, i);
    const double own = to_double((range.high - range.low) * units[i]);
    extent += own;
    all_move = all_move && own > least / kN;
    // A variable may be constant, with only noise for a range.
    if (own > least / kN && !is_stroboscopic(cell))
      weights[i] = Scalar(1) / (range.high - range.low);
  }
  const State start = cell.record.final_point.point.get();
  if (!all_move && !is_stroboscopic(cell) && !speed_returns(cell, least)) return false;
  return (extent > least || is_stroboscopic(cell)) &&
         distance(cell.record.leg.state.get(), start, weights, cell.constants()) <= least;
}

// Near a canard or a switch, a cycle close to the orbit at one point can be far from it elsewhere.
LYAPSCAN_COLD bool loop_stays_with_orbit(const Cell& cell) {
  constexpr double kSlack = 2 * kLastReach;
  bool stays = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Range range = range_on_cycle(cell, i);
    const Scalar allowed = fma(cell.record.units.peak[i].get(), Scalar(kSlack),
                               cell.record.candidate.level[i].get() * Scalar(1 + kSlack));
    stays = stays && (is_angle(i) || max(-range.low, range.high) <= allowed);
  }
  return stays;
}

// Forcing need not move an orbit: it leaves a state without disease, or without anybody, at rest.
LYAPSCAN_COLD bool cycle_moves(const Cell& cell) {
  const int period = cell.record.candidate.period;
  if (!is_stroboscopic(cell)) return period > (Model::kFlow ? 0 : 1);
  const Scalar noise(Model::kFlow ? cell.plan.tolerance : accuracy(cell.plan).resting);
  bool moves = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Range range = range_on_cycle(cell, i);
    const Scalar floor = is_positive(i) ? Scalar(0) : cell.record.units.peak[i].get() * noise;
    moves = moves || range.high - range.low > (max(-range.low, range.high) + floor) * noise;
  }
  return moves;
}

LYAPSCAN_COLD Stage end_survey(const Cell& cell) {
  if (!end_lap(cell, Task::kSurvey)) return Stage::kNextAttempt;
  if constexpr (Model::kFlow) {
    if (!loop_closes(cell) || !loop_stays_with_orbit(cell)) return Stage::kNextAttempt;
    SpikeRows& spikes = cell.record.cycle_spikes;
    note_end_for_spikes(cell, spikes, cell.record.leg.state.get());
    // A lap that began by falling and ends on a rise has a spike in between.
    cell.record.candidate.spikes =
        int(spikes.count) + int(spikes.direction > 0 && spikes.first_direction < 0);
  }
  return Stage::kMultipliers;
}

// Whether the cycle covers the range of the window's second half.
LYAPSCAN_COLD bool explains_history(const Cell& cell) {
  constexpr double kSlack = 0.01;
  const History history(cell);
  const int first = cell.record.orbit.edge / 2 + 1;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_angle(i) || fades(history.log_level(i))) continue;
    const Range range = range_on_cycle(cell, i);
    const double low = to_double(range.low), high = to_double(range.high);
    const double slack =
        kSlack * max(max(abs(low), abs(high)), 0.1 * to_double(cell.record.units.scale[i].get()));
    if (!(history.low(i, first).least() >= low - slack &&
          history.high(i, first).greatest() <= high + slack)) {
      return false;
    }
  }
  return true;
}

// A loop is known only roughly, so an orbit that passes a repelling one can seem to rest on it. One
// that truly does has shown its exponent for half the window, and is held there exactly: by a
// variable that does not change, or one that mirrors another.
LYAPSCAN_COLD bool held_on_repelling_loop(const Cell& cell, double exponent) {
  if (cell.record.orbit.phase != Phase::kEnd) return false;
  const History history(cell);
  const State sizes = magnitudes(cell.record.orbit.state.get());
  bool held = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    held = held || history.last_range(i) == 0;
    LYAPSCAN_ROLLED for (int j = 0; j < i; ++j) held = held || sizes[i] == sizes[j];
  }
  const double expected = exponent * cell.plan.duration / 2;
  const double seen = history.growth(0, Metric::kFixed).change(2);
  return held && abs(seen - expected) < kSignificance * kEdgeEffect && explains_history(cell);
}

// `logs` are those of the multipliers, gathered over the time `integrated`.
LYAPSCAN_COLD void report_cycle(const Cell& cell, const CycleEvidence& evidence,
                                const Vector<double>& logs, double integrated) {
  const Record& record = cell.record;
  const int period = record.candidate.period;
  const bool moves = cycle_moves(cell);
  const bool loop = is_loop(cell) && moves;
  Vector<double> signs;
  U64 absent = 0;
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) {
    cell.report(kResult.spectrum + k, logs[k] / integrated);
    signs[k] = abs(logs[k]) <= evidence.neutral ? 0 : logs[k];
    const Range range = range_on_cycle(cell, k);
    absent |= U64(range.low == Scalar(0) && range.high == Scalar(0)) << k;
  }
  report_extinct(cell, absent);
  report_outputs(cell, record.statistics.cycle, is_equilibrium(period) ? 1 : integrated);
  cell.report(kResult.last, record.final_point.point.get());
  LYAPSCAN_ROLLED for (int i = 0; loop && ends_on_summit(cell) && i < kN; ++i)
      cell.report(kResult.last + i, record.cycle_spikes.summit[i]);
  cell.report(kResult.error, 0);
  cell.report(kResult.doubt, 0);
  cell.report(kResult.rotation, not_a_number<double>());
  cell.report(kResult.dimension, loop && !is_stroboscopic(cell) ? 1 : 0);
  cell.report(kResult.period, Model::kFlow ? (loop ? record.candidate.spikes : 0)
                              : moves      ? period
                                           : 1);
  const double returns = is_stroboscopic(cell) && moves ? period : 0;
  cell.report(kResult.forcing_cycles,
              Model::kFlow || returns == 0 ? returns : returns / record.forcing.period);
  cell.report(kResult.cycle_time, loop ? record.candidate.duration : not_a_number<double>());
  cell.report(kResult.spectrum_class, int(spectrum_class(signs, evidence.neutral)));
  cell.report(kResult.regime, int(regime_of_cycle(evidence, moves)));
}

// At a Hopf point a spiral misses its start by less than Newton's method can tell. But it has kept
// shrinking over the window, and the supposed loop is no smaller than its last turns.
LYAPSCAN_COLD bool is_turn_of_spiral(const Cell& cell) {
  constexpr double kShrunk = 0.97, kSmaller = 0.9;
  const History history(cell);
  const int edge = cell.record.orbit.edge;
  // Until there is a trend to see, that of the last window holds.
  if (edge < kFewestBlocks) return cell.record.orbit.was_drifting;
  bool shrinks = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double before = history.high(i).at[edge / 2] - history.low(i).at[edge / 2];
    const Range range = range_on_cycle(cell, i);
    shrinks = shrinks || (history.range_drifts(i) && history.last_range(i) < kShrunk * before &&
                          to_double(range.high - range.low) > kSmaller * history.last_range(i) &&
                          !fades(history.log_level(i)));
  }
  return shrinks;
}

LYAPSCAN_COLD Stage judge_surveyed_cycle(Cell& cell) {
  if (!square_monodromy(cell)) return Stage::kMultipliers;
  const CandidateRows& candidate = cell.record.candidate;
  const Convergence convergence = candidate.convergence;
  const bool loop = is_loop(cell);
  const double integrated = loop ? cell.record.leg.elapsed : candidate.duration;
  Vector<double> logs = log_multipliers(cell.scratch.product, candidate.squarings);
  const double largest = loop && !is_stroboscopic(cell) ? settle_trivial_multiplier(logs) : logs[0];

  if (loop && is_turn_of_spiral(cell)) return Stage::kNextAttempt;
  // A loop closes only roughly, and a cycle of twice its length can hide within that.
  const double nonlinearity = loop && candidate.at_rest && candidate.is_bent
                                  ? infinity<double>()
                                  : double(candidate.nonlinearity);
  const CycleEvidence evidence = {
      -largest,
      accuracy(cell.plan, loop).neutral,
      is_equilibrium(candidate.period) ? 1 : candidate.lag / candidate.period,
      nonlinearity,
      candidate.is_suggested,
      convergence.returns && (!loop || nonlinearity <= kNearlyLinear),
      candidate.at_rest,
      loop ? held_on_repelling_loop(cell, logs[0] / integrated) : convergence.pointwise};
  const CycleVerdict verdict = judge_cycle(evidence);
  if (verdict == CycleVerdict::kTryLongerPeriod) return Stage::kLongerPeriod;
  if (verdict == CycleVerdict::kRefused) return Stage::kNextAttempt;
  // Forcing that was only sampled may have rare kicks, so the cycle must explain all that happened
  // lately.
  const bool sampled =
      Model::kForced && cell.record.forcing.steady_from >= Schedule{cell.plan}.end();
  if (sampled && !explains_history(cell)) return Stage::kNextAttempt;

  report_cycle(cell, evidence, logs, integrated);
  return keep_cycle(cell);
}

}  // namespace lyapscan::kernel
