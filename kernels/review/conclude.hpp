// The evidence on an orbit that ended its window without reaching a cycle, and its report.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/results.hpp"
#include "kernels/review/accuracy.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/dips.hpp"
#include "kernels/review/extend.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/rotation.hpp"
#include "kernels/review/rounds.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/schedule.hpp"
#include "kernels/review/spans.hpp"
#include "kernels/verdict/series.hpp"
#include "kernels/verdict/spectrum.hpp"
#include "kernels/verdict/window.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN double time_measured(const Cell& cell) {
  return cell.record.orbit.time - cell.plan.transient;
}

LYAPSCAN_COLD void report_window(const Cell& cell) {
  report_outputs(cell, cell.record.statistics.window, time_measured(cell));
  // The range was gathered block by block.
  const History history(cell);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    cell.report(kResult.lowest + i, history.low(i).least());
    cell.report(kResult.highest + i, history.high(i).greatest());
  }
  cell.report(kResult.last, cell.record.orbit.state.get());
}

// A forced orbit can rest for long between kicks.
LYAPSCAN_FN bool moves(const Cell& cell, const History& history, int i) {
  if (forcing_of(cell) == Forcing::kNone) return history.last_range(i) > 0;
  const int first = cell.record.orbit.edge / 2 + 1;
  const double high = history.high(i, first).greatest();
  const double noise = Model::kFlow ? cell.plan.tolerance : accuracy(cell.plan).resting;
  return cell.record.forcing.period > cell.plan.duration / 2 ||
         high - history.low(i, first).least() > noise * abs(high);
}

// Whether one fading variable keeps gaining on a larger one. Where only their ratio counts, the
// fall may end when it has caught up.
LYAPSCAN_COLD bool catches_up(const History& history, U64 fading) {
  constexpr double kLeastGain = 1;  // logarithmic, over half the window
  bool gains = false;
  LYAPSCAN_ROLLED for (int pair = 0; pair < kN * kN; ++pair) {
    if (!contains(fading, pair / kN) || !contains(fading, pair % kN)) continue;
    Series gap = history.log_level(pair / kN);
    const Series smaller = history.log_level(pair % kN);
    LYAPSCAN_ROLLED for (int edge = gap.first; edge <= gap.last; ++edge) gap.at[edge] -=
        smaller.at[edge];
    gains = gains || (gap.last >= kFewestBlocks && gap.at[gap.last] > 0 &&
                      gap.direction(gap.last / 2) < 0 && gap.change(2) < -kLeastGain);
  }
  return gains;
}

// Whether a fading population was thrown so low that no rate of growth shows in its logarithm. One
// that falls there by itself has the multiplier 0 in the limit.
LYAPSCAN_COLD bool is_lost_in_crash(const Cell& cell, const Linearisation& limit, U64 fading) {
  bool lost = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar x = cell.record.orbit.state[i].get();
    lost = lost || (contains(fading, i) && is_positive(i) && x != Scalar(0) &&
                    log_size(to_big(x)) < kGone && limit.jacobian[i][i] != Scalar(0));
  }
  return lost;
}

// The range must have been reported.
LYAPSCAN_COLD Trends find_trends(const Cell& cell) {
  constexpr double kDip = 1e-6;          // of the greatest value
  constexpr double kLow = -28;           // logarithms, below the peak: 1e-12
  constexpr double kBelowDouble = -700;  // beyond the range of a double
  const History history(cell);

  Trends trends;
  bool long_dip = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Series level = history.log_level(i);
    if (fades(level)) {
      trends.fading |= U64(1) << i;
      continue;
    }
    trends.moving = trends.moving || moves(cell, history, i);
    trends.drifting = trends.drifting || history.range_drifts(i);
    const double top = log_size(to_big(cell.record.units.peak[i].get()));
    if (!is_positive(i)) {
      // It has no relative length, so its climb out of a long dip would pass for chaos.
      const double lowest = level.least();
      if (lowest - top < kLow && level.at[level.last] - lowest > -kLow && is_finite(lowest))
        long_dip = trends.drifting = true;
      continue;
    }
    const bool rising = level.last > 1 && level.direction(level.last - 1) > 0;
    long_dip = long_dip || level.least() - top < kBelowDouble ||
               (level.at[level.last] - top < kLow && rising);
    trends.recovering = trends.recovering ||
                        log_size(to_big(cell.record.orbit.state[i].get())) - top < kBelowDouble;
    const bool only_grows = level.last > 1 && level.direction(level.first) > 0;
    trends.dipped = trends.dipped || (!only_grows && cell.result(kResult.lowest + i) <=
                                                         kDip * cell.result(kResult.highest + i));
  }
  trends.recovering = trends.recovering || long_dip;
  // While one population is away for whole blocks, another's decline proves nothing, and so neither
  // do the exponents.
  if (long_dip && trends.fading != 0) {
    trends.fading = 0;
    trends.drifting = true;
  }
  // Its climb is in fixed units, and would pass for chaos.
  if ((cell.record.orbit.fading & ~trends.fading) != 0) trends.drifting = true;
  return trends;
}

// Relative lengths only where deep dips swamp the estimate in fixed units. They would hide the
// exponent of a fading population, unless the last window has had it left in fixed units.
LYAPSCAN_COLD Metric choose_metric(const Cell& cell, const Trends& trends) {
  if ((trends.fading & ~cell.record.orbit.fading) != 0) return Metric::kFixed;
  const History history(cell);
  const bool swamped = trends.dipped && history.growth(0, Metric::kFixed).scatter() >
                                            2 * history.growth(0, Metric::kRelative).scatter();
  return swamped || trends.recovering ? Metric::kRelative : Metric::kFixed;
}

// By the last probe. Over many returns a torus comes as close, unless its rotation shows it to be
// one.
LYAPSCAN_COLD bool nearly_closes(const Cell& cell) {
  const double closed = Model::kFlow ? 1e-4 : accuracy(cell.plan).candidate;
  const int lag = suggested_lag(cell);
  if (lag == 0 || !(cell.record.recurrence.threshold < kClearlyCloser * closed) ||
      forcing_of(cell) == Forcing::kQuasiperiodic)
    return false;
  return Model::kFlow ? lag <= (is_stroboscopic(cell) ? 16 : 8) : !is_on_one_curve(cell);
}

// Chaos that died down on a curve has stopped growing; a deep dip only pauses it. In relative
// lengths, a vector that was seeded during a dip leaves its growth to the second for a while.
LYAPSCAN_COLD bool chaos_lasted(const Cell& cell, const Trends& trends, Metric metric) {
  const History history(cell);
  const auto lasts = [](const Series& growth) { return growth.change(4) > growth.change() / 40; };
  if (kN > 1 && metric == Metric::kRelative) {
    const Series second = history.growth(1, metric);
    if (estimate(second).sign == Sign::kPositive && !lasts(second)) return false;
  }
  return trends.dipped || lasts(history.growth(0, metric));
}

// `estimates` is descending.
LYAPSCAN_COLD WindowEvidence gather_evidence(const Cell& cell, const Trends& trends,
                                             const Vector<Estimate>& estimates, Metric metric) {
  const Record& record = cell.record;
  return {
      Model::kFlow, forcing_of(cell), estimates[0].sign,
      kN > 1 ? estimates[kN > 1 ? 1 : 0].sign : Sign::kNegative, trends,
      chaos_lasted(cell, trends, metric), nearly_closes(cell), span_has_ended(record.orbit), false,
      // The dips of chaos have no bound either, but its exponent does not fall as 1/time.
      (estimates[0].sign != Sign::kPositive || trends.recovering) && shows_heteroclinic_cycle(cell),
      record.synchrony.broke};
}

LYAPSCAN_COLD WindowVerdict report_spectrum(const Cell& cell, const Trends& trends) {
  const History history(cell);
  const Metric metric = choose_metric(cell, trends);
  Vector<Estimate> estimates;
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) estimates[k] = estimate(history.growth(k, metric));
  sort_descending(estimates, [](const Estimate& each) { return each.growth; });
  WindowEvidence evidence = gather_evidence(cell, trends, estimates, metric);
  const int zeros = evidence.averaged ? zeros_of_torus(cell, false, trends.fading) : -1;
  evidence.on_torus = zeros >= 0;
  const WindowVerdict verdict = judge_window(evidence);

  Vector<double> signs;
  if (kCanHaveTorus && verdict.regime == Regime::kQuasiperiodic) {
    signs = report_span(cell, zeros);
  } else {
    LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) {
      cell.report(kResult.spectrum + k, estimates[k].growth / time_measured(cell));
      signs[k] = estimates[k].sign == Sign::kZero ? 0 : estimates[k].growth;
    }
    sort_descending(signs);
    cell.report(kResult.error, estimates[0].error / time_measured(cell));
  }
  const bool heteroclinic = verdict.regime == Regime::kHeteroclinic;
  cell.report(kResult.dimension, heteroclinic ? 1 : kaplan_yorke(signs));
  // Where a second exponent is only noise, the class agrees with the regime.
  if (evidence.second == Sign::kUnknown && zeros < 0) signs[kN > 1 ? 1 : 0] = 0;
  cell.report(kResult.spectrum_class,
              int(verdict.regime == Regime::kUndecided || heteroclinic
                      ? SpectrumClass::kNone
                      : spectrum_class(signs, kSignificance * estimates[0].error)));
  if (!Model::kFlow && kCanWind && evidence.averaged && estimates[0].sign != Sign::kPositive)
    cell.report(kResult.rotation, rotation_of(cell, 0));
  return verdict;
}

LYAPSCAN_COLD Stage conclude(Cell& cell) {
  Record& record = cell.record;
  cell.set_modes(record.orbit.modes);
  report_window(cell);
  Trends trends = find_trends(cell);
  if (trends.fading != 0) {
    const State limit = without(record.orbit.state.get(), trends.fading);
    const Linearisation& there = cell.linearise(limit, Schedule{cell.plan}.end());
    if (there.out_of_range) return hand_to_wide_pass(cell);
    if (!there.finite) {
      if (!catches_up(History(cell), trends.fading))
        return give_up(cell, Regime::kCollapsed, trends.fading);
      trends.fading = 0;
    }
    if (!there.finite || is_lost_in_crash(cell, there, trends.fading))
      trends.recovering = trends.drifting = true;
  }
  cell.report(kResult.rotation, not_a_number<double>());
  const auto [regime, doubt] = report_spectrum(cell, trends);
  if (time_may_tell(cell, doubt)) return double_the_run(cell, trends);

  cell.report(kResult.regime, int(regime));
  cell.report(kResult.doubt, int(doubt));
  cell.report(kResult.period, regime == Regime::kFixedPoint && !Model::kFlow ? 1 : 0);
  cell.report(kResult.cycle_time, not_a_number<double>());
  cell.report(kResult.forcing_cycles, 0);
  // A population that has come back from a deep dip may do so again.
  const bool may_return = regime == Regime::kHeteroclinic || regime == Regime::kUndecided;
  report_extinct(
      cell, doubt == Doubt::kDeepDip || (may_return && has_recovered(cell)) ? 0 : trends.fading);
  if constexpr (Model::kFlow) note_end_for_spikes(cell, record.spikes, record.orbit.state.get());
  order_kept_points(cell);
  return Model::kFlow && regime == Regime::kQuasiperiodic
             ? wind_flow(cell, max(2 * record.birkhoff.half_length, cell.plan.duration / 2))
             : finish(cell);
}

}  // namespace lyapscan::kernel
