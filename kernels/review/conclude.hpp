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
#include "kernels/review/trends.hpp"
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

// Relative lengths only where deep dips swamp the estimate in fixed units. They would hide the
// exponent of a fading cohort or population, unless the last window has had it left in fixed units.
LYAPSCAN_COLD Metric choose_metric(const Cell& cell, const Trends& trends) {
  if (trends.cohort_fades || (trends.fading & ~cell.record.orbit.fading) != 0)
    return Metric::kFixed;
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
