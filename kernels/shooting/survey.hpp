// A survey is one lap of a refined cycle. It gathers the cycle's evidence, and reports the cycle if
// the classifier accepts it. Each exponent is ln |mu| over the cycle's duration, for a Floquet
// multiplier mu. A loop is a flow's cycle that is no equilibrium.
#pragma once

#include "kernels/classify/cycle.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/spectrum.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/observers/outputs/state_range.hpp"
#include "kernels/results.hpp"
#include "kernels/shooting/accuracy.hpp"
#include "kernels/shooting/equilibrium.hpp"
#include "kernels/shooting/floquet.hpp"
#include "kernels/shooting/keep_cycle.hpp"
#include "kernels/shooting/newton.hpp"
#include "kernels/shooting/poincare_map.hpp"
#include "kernels/shooting/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool is_loop(const Cell& cell) {
  return Model::kFlow && cell.record.shooting.candidate.period > 0;
}

// The least and the greatest value of a variable on the surveyed cycle.
struct Range {
  Scalar low, high;
};
LYAPSCAN_FN Range range_on_cycle(const Cell& cell, int i) {
  Outputs& cycle = cell.record.statistics.cycle;
  return {cycle.get<StateMin>().bound[i].get(), cycle.get<StateMax>().bound[i].get()};
}

LYAPSCAN_COLD ShootingStep start_survey(Cell& cell, const State& point) {
  Record& record = cell.record;
  const int period = record.shooting.candidate.period;
  record.statistics.cycle.clear();
  record.shooting.candidate.squarings = 0;
  record.shooting.final_point.point = point;
  if (is_equilibrium(period)) {
    if (kHybrid && !modes_hold_at(cell, point)) return ShootingStep::kNextAttempt;
    record.shooting.candidate.columns = 0;
    return ShootingStep::kEquilibriumFound;
  }
  if (!Model::kFlow) {
    const U64 steps_to_end = U64(cell.schedule().end() - record.shooting.candidate.time);
    record.shooting.final_point.number = int((steps_to_end + period - 1) % period) + 1;
  }
  clear_spikes(record.shooting.cycle_spikes);
  record.shooting.cycle_spikes.highest = -infinity<double>();
  cell.scratch.product.set_identity();
  store_product(cell.as_lane<double>(), cell.scratch.product);
  start_lap(cell, Task::kSurvey, point, record.shooting.candidate.time, period);
  return ShootingStep::kSurveyEnded;
}

// Whether the speed across the section is the same at both ends of the lap. A spiral changes it,
// even in a variable whose range is too small to trust. A stiff flow's rates are too rough for this
// test.
LYAPSCAN_COLD bool speed_returns(const Cell& cell, double within) {
  if (kImplicit) return true;
  const Record& record = cell.record;
  const State normal = record.segment.section.normal.get();
  const Scalar last = dot(normal, cell.linearise(record.segment.state.get(),
                                                 record.segment.start + record.segment.elapsed)
                                      .value);
  const Scalar first = dot(
      normal, cell.linearise(record.shooting.final_point.point.get(), record.segment.start).value);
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
    if (own > least / kN && !cell.is_stroboscopic())
      weights[i] = Scalar(1) / (range.high - range.low);
  }
  const State start = cell.record.shooting.final_point.point.get();
  if (!all_move && !cell.is_stroboscopic() && !speed_returns(cell, least)) return false;
  return (extent > least || cell.is_stroboscopic()) &&
         distance(cell.record.segment.state.get(), start, weights, cell.constants()) <= least;
}

// Near a canard or a switch, a cycle close to the orbit at one point can be far from it elsewhere.
LYAPSCAN_COLD bool loop_stays_with_orbit(const Cell& cell) {
  constexpr double kSlack = 2 * kLastReach;
  bool stays = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Range range = range_on_cycle(cell, i);
    const Scalar allowed = fma(cell.record.units.peak[i].get(), Scalar(kSlack),
                               cell.record.shooting.candidate.level[i].get() * Scalar(1 + kSlack));
    stays = stays && (is_angle(i) || max(-range.low, range.high) <= allowed);
  }
  return stays;
}

// Forcing need not move an orbit: it leaves a state without disease, or without anybody, at rest.
LYAPSCAN_COLD bool cycle_moves(const Cell& cell) {
  const int period = cell.record.shooting.candidate.period;
  if (!cell.is_stroboscopic()) return period > (Model::kFlow ? 0 : 1);
  const Scalar noise(Model::kFlow ? cell.plan.tolerance : accuracy(cell.plan).resting);
  bool moves = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Range range = range_on_cycle(cell, i);
    const Scalar floor = is_population(i) ? Scalar(0) : cell.record.units.peak[i].get() * noise;
    moves = moves || range.high - range.low > (max(-range.low, range.high) + floor) * noise;
  }
  return moves;
}

LYAPSCAN_COLD ShootingStep end_survey(const Cell& cell) {
  if (!end_lap(cell, Task::kSurvey)) return ShootingStep::kNextAttempt;
  if (Model::kFlow) {
    if (!loop_closes(cell) || !loop_stays_with_orbit(cell)) return ShootingStep::kNextAttempt;
    SpikeRows& spikes = cell.record.shooting.cycle_spikes;
    note_end_for_spikes(cell, spikes, cell.record.segment.state.get());
    // A lap that began by falling and ends on a rise has a spike in between.
    cell.record.shooting.candidate.spikes =
        int(spikes.count) + int(spikes.direction > 0 && spikes.first_direction < 0);
  }
  return ShootingStep::kMultipliers;
}

// Whether the cycle covers the range of the window's second half.
LYAPSCAN_COLD bool explains_history(const Cell& cell) {
  const Window window = cell.window();
  const int first = window.last / 2 + 1;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_angle(i) || window.fades(i)) continue;
    const Range range = range_on_cycle(cell, i);
    const double low = to_double(range.low), high = to_double(range.high);
    const double slack = kRangeSlack * max(max(abs(low), abs(high)),
                                           0.1 * to_double(cell.record.units.scale[i].get()));
    if (!(window.low(i, first).least() >= low - slack &&
          window.high(i, first).greatest() <= high + slack)) {
      return false;
    }
  }
  return true;
}

// Whether the window is over, and its second half has had this largest exponent.
LYAPSCAN_COLD bool window_shows_exponent(const Cell& cell, double exponent) {
  if (cell.record.orbit.phase != Phase::kEnd) return false;
  const Window window = cell.window();
  const double expected = exponent * window.length(window.last / 2 + 1);
  return abs(window.growth(0).change(2) - expected) < kSignificance * kEndEffect;
}

// A loop is known only roughly, so an orbit that passes a repelling one can seem to rest on it. One
// that truly does has shown its exponent for half the window, and is held there exactly: by a
// variable that does not change, or one that mirrors another.
LYAPSCAN_COLD bool held_on_repelling_loop(const Cell& cell, double exponent) {
  if (!window_shows_exponent(cell, exponent)) return false;
  const Window window = cell.window();
  bool held = has_mirrored_pair(cell.record.orbit.state.get());
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) held = held || window.last_range(i) == 0;
  return held && explains_history(cell);
}

// In single precision a chaotic map can fall onto a false cycle between two dithers. A true one
// draws the orbit back after each dither, and so shows its exponent in the window. That must be
// more than an invariant curve can show. An orbit that comes back in its first segment has started
// on its cycle.
LYAPSCAN_FN bool held_on_repelling_cycle(const Cell& cell, double exponent) {
  const CandidateRows& candidate = cell.record.shooting.candidate;
  const bool may_be_false = !Model::kFlow && !kIsDouble<Scalar> && candidate.period > 1 &&
                            cell.record.orbit.time > kFirstSegment;
  return Convergence(candidate.convergence).pointwise &&
         (!may_be_false || (exponent * cell.window().length() > kBoundedGrowth &&
                            window_shows_exponent(cell, exponent)));
}

// `logs` are those of the multipliers, gathered over the time `integrated`.
LYAPSCAN_COLD void report_cycle(const Cell& cell, const CycleEvidence& evidence, Regime regime,
                                const Vector<double>& logs, double integrated) {
  const Record& record = cell.record;
  const int period = record.shooting.candidate.period;
  const bool moves = evidence.moves;
  const bool loop = is_loop(cell) && moves;
  Vector<double> signs;
  cell.clear_results();
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) {
    cell.report(kResult.spectrum + k, logs[k] / integrated);
    signs[k] = abs(logs[k]) <= evidence.neutral ? 0 : logs[k];
    const Range range = range_on_cycle(cell, k);
    report_extinct(cell, k, range.low == Scalar(0) && range.high == Scalar(0));
  }
  report_outputs(cell, record.statistics.cycle, is_equilibrium(period) ? 1 : integrated);
  cell.report(kResult.last, record.shooting.final_point.point.get());
  LYAPSCAN_ROLLED for (int i = 0; loop && ends_on_summit(cell) && i < kN; ++i)
      cell.report(kResult.last + i, record.shooting.cycle_spikes.summit[i]);
  cell.report(kResult.error, 0);
  cell.report(kResult.dimension, loop && !cell.is_stroboscopic() ? 1 : 0);
  cell.report(kResult.period, Model::kFlow ? (loop ? record.shooting.candidate.spikes : 0)
                              : moves      ? period
                                           : 1);
  const double returns = cell.is_stroboscopic() && moves ? period : 0;
  cell.report(kResult.forcing_cycles,
              Model::kFlow || returns == 0 ? returns : returns / record.forcing.period);
  cell.report(kResult.cycle_time,
              loop ? record.shooting.candidate.duration : not_a_number<double>());
  cell.report(kResult.spectrum_class, int(spectrum_class(&signs[0], kN, evidence.neutral)));
  cell.report(kResult.regime, int(regime));
}

// At a Hopf point a spiral misses its start by less than Newton's method can tell. But it has kept
// shrinking over the window, and the supposed loop is no smaller than its last turns.
LYAPSCAN_COLD bool is_turn_of_spiral(const Cell& cell) {
  const Window window = cell.window();
  // Until there is a trend to see, that of the last window holds.
  if (window.last < kFewestBlocks) return cell.record.orbit.was_drifting;
  bool shrinks = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double before = window.high(i).at[window.last / 2] - window.low(i).at[window.last / 2];
    const Range range = range_on_cycle(cell, i);
    shrinks =
        shrinks || (window.range_drifts(i) && window.last_range(i) < kShrunkSpiral * before &&
                    to_double(range.high - range.low) > kSmallerThanSpiral * window.last_range(i) &&
                    !window.fades(i));
  }
  return shrinks;
}

LYAPSCAN_COLD ShootingStep judge_surveyed_cycle(Cell& cell) {
  if (!square_monodromy(cell)) return ShootingStep::kMultipliers;
  const CandidateRows& candidate = cell.record.shooting.candidate;
  const Convergence convergence = candidate.convergence;
  const bool loop = is_loop(cell);
  const double integrated = loop ? cell.record.segment.elapsed : candidate.duration;
  Vector<double> logs = log_multipliers(cell.scratch.product, candidate.squarings);
  const double largest =
      loop && !cell.is_stroboscopic() ? settle_trivial_multiplier(logs) : logs[0];

  if (loop && is_turn_of_spiral(cell)) return ShootingStep::kNextAttempt;
  // A loop closes only roughly, and a cycle of twice its length can hide within that.
  const double nonlinearity = loop && candidate.at_rest && candidate.is_bent
                                  ? infinity<double>()
                                  : double(candidate.nonlinearity);
  const CycleEvidence evidence = {
      -largest,
      accuracy(cell.plan, loop).neutral,
      is_equilibrium(candidate.period) ? 1 : candidate.lag / candidate.period,
      nonlinearity,
      cycle_moves(cell),
      convergence.returns && (!loop || nonlinearity <= kNearlyLinear),
      candidate.at_rest,
      loop ? held_on_repelling_loop(cell, logs[0] / integrated)
           : held_on_repelling_cycle(cell, logs[0] / integrated)};
  // Just after a flip the shorter cycle is still close, but it repels.
  if (!attracts(evidence) && !is_nan(evidence.margin) && !candidate.is_suggested)
    return look_for_longer_period(cell);
  const Regime regime = classify(evidence).regime;
  if (regime == Regime::kUndecided) return ShootingStep::kNextAttempt;
  // Forcing that was only sampled may have rare kicks, so the cycle must explain all that happened
  // lately.
  const bool sampled = Model::kForced && cell.record.forcing.steady_from >= cell.schedule().end();
  if (sampled && !explains_history(cell)) return ShootingStep::kNextAttempt;

  report_cycle(cell, evidence, regime, logs, integrated);
  return keep_cycle(cell);
}

}  // namespace lyapscan::kernel
