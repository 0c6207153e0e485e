// The evidence on a window of a cell with delays or many variables, and its report.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/leading/cell.hpp"
#include "kernels/leading/record.hpp"
#include "kernels/leading/step_size.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/results.hpp"
#include "kernels/verdict/forcing.hpp"
#include "kernels/verdict/series.hpp"
#include "kernels/verdict/spectrum.hpp"
#include "kernels/verdict/torus.hpp"
#include "kernels/verdict/window.hpp"

namespace lyapscan::kernel {

struct ForcingFound {
  Forcing kind;
  double period;
};

LYAPSCAN_COLD ForcingFound find_forcing(const Cell& cell) {
  if constexpr (!Model::kForced) return {Forcing::kNone, 0};
  RangeFlag<Scalar> unused;
  const double end = cell.record.window_start + cell.record.window_length;
  const auto formulas = Model::forcing(Parameters{cell}, Scalar(end), unused);
  if (formulas[0] != Scalar(0) && to_double(formulas[1]) > cell.record.window_start)
    return {Forcing::kIrregular, 0};
  Array<double, Model::kPeriods + 1> periods;
  LYAPSCAN_ROLLED for (int k = 0; k <= Model::kPeriods; ++k) {
    periods[k] = k < Model::kPeriods ? to_double(formulas[3 + k]) : 0;
  }
  const double period = common_period(periods, Model::kContinuous, cell.plan.max_period, false);
  if (period == 0) return {Forcing::kNone, 0};
  return is_finite(period) ? ForcingFound{Forcing::kPeriodic, period}
                           : ForcingFound{Forcing::kQuasiperiodic, 0};
}

// The leading vector across a cycle. An unforced flow's first is along it.
LYAPSCAN_FN int across_cycle(Forcing forcing) {
  return Model::kContinuous && forcing == Forcing::kNone ? 1 : 0;
}

// A cycle closes to within this: of a flow's range, where a spike is interpolated, or of a map's
// size.
constexpr double kClosed = Model::kContinuous ? 5e-4 : 1e-8;

// A variable is at rest if its range is below this share of its peak.
constexpr double kAtRest = 1e-6;

// With a negative multiplier an orbit closes better after two laps than after one. So until it has
// long converged, a near miss counts as the first return, and leaves the cell undecided.
LYAPSCAN_COLD void look_for_returns(const Cell& cell) {
  constexpr double kConverged = -40;                              // logarithmic growth
  constexpr double kNearMiss = Model::kContinuous ? 3e-3 : 1e-4;  // in the units of kClosed
  constexpr double kLeastSize = 1e-12;  // of a population's peak, so that 0 has a scale
  SectionReturnRows& rows = cell.record.returns;
  const bool converged =
      cell.history().growth(across_cycle(find_forcing(cell).kind)).change(2) < kConverged;
  rows.radius = converged ? 2 * kClosed : kNearMiss;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar peak = cell.record.peak[i].get();
    rows.scale[i] = Model::kContinuous
                        ? Scalar(cell.history().range(i, kMaxBlocks / 2)) + peak * Scalar(kAtRest)
                    : Model::is_population(i) ? peak * Scalar(kLeastSize)
                                              : peak;
  }
}

struct Motion {
  Trends trends;
  double relative_range = 0;  // the largest range of a variable in the last quarter, over its peak
};

// Whether vector k grows because a very rare population or year class does. In chaos its share of
// the vector would be as small as itself.
LYAPSCAN_COLD bool shows_invasion(const Cell& cell, int k) {
  constexpr double kLeastShare = 1e-3;
  const Record& record = cell.record;
  Scalar of_rare(0), of_others(0);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar weight = record.metric[i].get();
    const bool is_rare =
        Model::is_population(i) && log_size(to_big(record.leg.state[i].get() * weight)) < kVeryRare;
    Scalar& largest = is_rare ? of_rare : of_others;
    largest = max(abs(record.frame[k][i].get()) * weight, largest);
  }
  return of_others > Scalar(0) && of_rare > of_others * Scalar(kLeastShare) &&
         estimate(cell.history().growth(k)).sign == Sign::kPositive;
}

// Also reports who is extinct.
LYAPSCAN_COLD Motion find_motion(const Cell& cell) {
  constexpr double kDip = 1e-6;  // of the greatest value in the window
  const int blocks = cell.blocks();
  Motion motion;
  Trends& trends = motion.trends;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Series level = cell.history().log_level(i);
    const Big peak = to_big(cell.record.peak[i].get());
    const bool gone = fades(level) || peak.mantissa == 0;
    cell.result(kResult.extinct + i) = gone && Model::is_population(i) ? 1 : 0;
    const double range = cell.history().range(i, blocks - (blocks - 1) / 4);
    if (peak.mantissa != 0)
      motion.relative_range = max(range / narrow(peak), motion.relative_range);
    if (gone) continue;
    trends.moving = trends.moving || range > 0;
    trends.drifting =
        trends.drifting || (!Model::is_wrapped(i) && (drifts(cell.history().low(i), range) ||
                                                      drifts(cell.history().high(i), range)));
    trends.recovering =
        trends.recovering || (level.at[blocks] - log_size(peak) < kVeryRare && blocks > 1 &&
                              level.at[blocks] - level.at[blocks - 1] > 1);
    trends.dipped = trends.dipped ||
                    (Model::is_population(i) &&
                     cell.history().low(i).least() <= kDip * cell.history().high(i).greatest());
  }
  LYAPSCAN_ROLLED for (int i = 0; trends.recovering && i < kN; ++i)
      cell.result(kResult.extinct + i) = 0;
  return motion;
}

// Rounding can make two variables equal for good, even where their synchrony is unstable.
LYAPSCAN_COLD bool has_equal_pair(const Cell& cell) {
  const StoredVector& x = cell.record.leg.state;
  LYAPSCAN_ROLLED for (int j = 1; j < kN; ++j) {
    LYAPSCAN_ROLLED for (int i = 0; i < j; ++i) {
      if (x[i].get() == x[j].get() && x[i].get() != Scalar(0) &&
          cell.input(Model::kParameters + i) != cell.input(Model::kParameters + j))
        return true;
    }
  }
  return false;
}

// Over the span, by its weights.
LYAPSCAN_FN double weighted_growth(const Cell& cell, int k) {
  const SpanRows& span = cell.record.span;
  const double plain = cell.record.log_growth[k];
  return is_finite(plain) ? span.growth[k] / span.growth_weight * 2 * span.half_length : plain;
}
LYAPSCAN_FN double wobble_of(const SpanRows& span) {
  return abs(span.growth_tilt) / span.growth_weight * 2 * span.half_length;
}

// The number of zero exponents, or -1 if no torus is shown.
LYAPSCAN_COLD int zeros_of_torus(const Cell& cell, Forcing forcing) {
  constexpr double kFewestSteps = Model::kContinuous ? 4000 : 200;  // for the averages to converge
  constexpr double kLeastRange = 1e-4;  // of the peak, so that a variable at rest has no tilt
  const SpanRows& span = cell.record.span;
  const double steps = 2 * span.half_length;
  if (steps < kFewestSteps || forcing == Forcing::kIrregular) return -1;
  SpanEvidence<kVectors> evidence;
  evidence.tilt = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double range = Model::is_wrapped(i)
                             ? 1
                             : cell.history().range(i, kMaxBlocks / 2) +
                                   kLeastRange * to_double(cell.record.peak[i].get());
    if (range > 0) evidence.tilt = max(abs(span.tilt[i]) / span.weight / range, evidence.tilt);
  }
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) evidence.growth[k] = weighted_growth(cell, k);
  evidence.wobble = wobble_of(span);
  evidence.fewest_zeros = forcing == Forcing::kQuasiperiodic ? 0 : 1 + across_cycle(forcing);
  // Over N steps of a strange attractor the tilt is 1/N or more. A flow's has its steps' errors.
  constexpr double kFlowTilt = 3e-6, kTiltTimesSteps = 0.01, kLeastTilt = 1e-8, kMostTilt = 1e-6;
  constexpr double kZeroGrowth = Model::kContinuous ? 0.05 : 0.02;  // logarithmic, over the span
  evidence.allowed_tilt =
      Model::kContinuous ? kFlowTilt : min(max(kTiltTimesSteps / steps, +kLeastTilt), +kMostTilt);
  evidence.allowed_growth = kZeroGrowth;
  evidence.drift = 0;
  return judge_span(evidence);
}

struct Finding {
  WindowVerdict verdict;
  int zeros = 0;  // of the exponents
};

// Whether the orbit came back to within kClosed after every lap.
LYAPSCAN_FN bool closes_every_lap(const SectionReturnRows& returns) {
  return returns.lag > 0 && returns.gap < kClosed &&
         returns.laps >= floor((returns.points - 1) / returns.lag);
}

// Reports its period.
LYAPSCAN_COLD bool is_on_cycle(const Cell& cell, const ForcingFound& forcing) {
  constexpr double kContracted = -10;  // logarithmic growth over half the window
  constexpr double kInPhase = 1e-3;    // of the period of the forcing
  const SectionReturnRows& returns = cell.record.returns;
  const int across = across_cycle(forcing.kind);
  if (!closes_every_lap(returns) || returns.lag > cell.plan.max_period ||
      forcing.kind > Forcing::kPeriodic ||

      !(weighted_growth(cell, across) < kContracted) || !(weighted_growth(cell, 0) < -kContracted))
    return false;
  const double time =
      (returns.latest_time - returns.first_time) / returns.laps * cell.record.leg.step;
  const double cycles = forcing.period > 0 ? floor(time / forcing.period + 0.5) : 0;
  if (forcing.period > 0 && !(abs(time - cycles * forcing.period) < kInPhase * forcing.period))
    return false;
  cell.report(kResult.period, returns.lag);
  cell.report(kResult.forcing_cycles, cycles);
  if (Model::kContinuous)
    cell.report(kResult.cycle_time, cycles > 0 ? cycles * forcing.period : time);
  return true;
}

LYAPSCAN_COLD Finding judge(const Cell& cell) {
  constexpr double kLasting = 0.025;  // of the growth, in the last quarter: a tenth of its share
  const auto& estimates = cell.scratch.estimates;
  const ForcingFound forcing = find_forcing(cell);
  const Motion motion = find_motion(cell);
  Trends trends = motion.trends;
  // The window's last quarter must be longer than the delays and the period of the forcing.
  const bool is_long = cell.blocks() == kMaxBlocks &&
                       cell.record.window_length > 4 * max(longest_delay(cell), forcing.period);
  if (is_long && motion.relative_range < kAtRest && !trends.recovering &&
      forcing.kind != Forcing::kIrregular) {
    const bool attracts =
        estimates[0].sign == Sign::kNegative && cell.history().growth(0).change(4) < 0;
    const bool held = estimates[0].sign == Sign::kPositive && motion.relative_range == 0;
    if (!attracts && !held) return {{Regime::kUndecided, Doubt::kSettling}};
    cell.report(kResult.period, Model::kContinuous ? 0 : 1);
    return {{attracts ? Regime::kFixedPoint : Regime::kUnstableCycle}};
  }
  if (is_long && !trends.recovering && is_on_cycle(cell, forcing)) {
    // A map's orbit can be that close to its fixed point, and still not at rest.
    if (Model::kContinuous || cell.record.returns.lag > 1)
      return {{Regime::kPeriodic}, across_cycle(forcing.kind)};
    cell.report(kResult.period, 0);
  }

  if (shows_invasion(cell, 0) || shows_invasion(cell, 1))
    trends.recovering = trends.drifting = true;
  const Series largest = cell.history().growth(0);
  const int zeros = is_long ? zeros_of_torus(cell, forcing.kind) : -1;
  const SectionReturnRows& returns = cell.record.returns;
  const bool closes = returns.laps > 1 && closes_every_lap(returns);
  const WindowVerdict verdict = judge_window(
      {Model::kContinuous, forcing.kind, estimates[0].sign, estimates[1].sign, trends,
       trends.dipped || largest.change(4) > kLasting * largest.change(), closes, true, zeros >= 0,
       false, estimates[1].sign == Sign::kPositive && has_equal_pair(cell)});
  return {verdict, verdict.regime == Regime::kQuasiperiodic ? zeros : 0};
}

// How many exponents the steps and the arithmetic can be trusted for.
LYAPSCAN_COLD int count_resolved(const Cell& cell) {
  // Logarithmic growth against the first, between two orthonormalisations or within the past.
  constexpr double kRounded = -31;
  constexpr double kPastMargin = 1.25;  // on the longest delay
  constexpr double kTooRough = 3;       // in units of what is allowed
  const double interval = cell.record.leg.step * qr_interval(int(cell.record.leg.past_points));
  // A map's past includes its present step.
  const double past = kPastMargin * longest_delay(cell) + (Model::kContinuous ? 0 : 1);
  const bool has_no_past = longest_delay(cell) == 0;
  int count = 1;
  for (; count < Model::kExponents; ++count) {
    if (count >= kN && has_no_past) return Model::kExponents;
    const double gap = cell.result(kResult.spectrum + count) - cell.result(kResult.spectrum);
    if (gap * max(interval, past) < kRounded) break;
    if (Model::kContinuous &&
        !(has_points_for(cell, count) && roughness_of_vector(cell, count) < kTooRough))
      break;
  }
  return count;
}

LYAPSCAN_COLD void report_finding(const Cell& cell, const Finding& finding) {
  const Record& record = cell.record;
  const auto& estimates = cell.scratch.estimates;
  const Regime regime = finding.verdict.regime;
  const bool regular = regime != Regime::kUndecided && regime != Regime::kChaotic &&
                       regime != Regime::kHyperchaotic && cell.blocks() == kMaxBlocks;
  const double time = cell.time_measured(), span = 2 * record.span.half_length * record.leg.step;
  int row = kResult.outputs;
  record.statistics.window.report(time, [&](double value) { cell.report(row++, value); });
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const int first = regular ? kMaxBlocks / 2 + 1 : 1;
    cell.report(kResult.lowest + i, cell.history().low(i, first).least());
    cell.report(kResult.highest + i, cell.history().high(i, first).greatest());
    cell.report(kResult.last + i,
                to_double((Model::kContinuous ? record.final_state : record.leg.state)[i].get()));
  }
  LYAPSCAN_ROLLED for (int k = 0; regular && k < kN + Model::kObservables; ++k) {
    cell.report(k < kN ? kResult.mean + k : kResult.observed_mean + k - kN,
                record.span.mean[k] / record.span.weight);
  }

  ByVector<double> exponents;
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) {
    exponents[k] = !regular            ? estimates[k].growth / time
                   : k < finding.zeros ? 0
                                       : weighted_growth(cell, k) / span;
    if (k >= kN && longest_delay(cell) == 0) exponents[k] = -infinity<double>();
  }
  sort_descending(exponents);
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) {
    if (k < Model::kExponents) cell.report(kResult.spectrum + k, exponents[k]);
    if (!regular && estimates[k].sign == Sign::kZero) exponents[k] = 0;
  }
  sort_descending(exponents);
  constexpr double kLeastError = 1e-16;  // 0 marks a cycle that Newton's method has refined
  // The two vectors of a complex pair can turn too slowly between bursts to average out.
  constexpr double kEqualGrowth = 2 * kEdgeEffect;
  const double error =
      regular ? max(wobble_of(record.span) / span, +kLeastError) : estimates[0].error / time;
  cell.report(kResult.error, error);
  const int resolved = count_resolved(cell);
  // Its fraction comes from the next exponent, so that must be resolved.
  if (const double dimension = kaplan_yorke(exponents); dimension <= resolved)
    cell.report(kResult.dimension, dimension);
  cell.report(kResult.regime, int(regime));
  cell.report(kResult.doubt, int(finding.verdict.doubt));
  cell.report(kResult.resolved, resolved);
  cell.report(
      kResult.spectrum_class,
      regime == Regime::kUndecided
          ? 0
          : int(spectrum_class(exponents, max(kSignificance * error, kEqualGrowth / time))));
}

LYAPSCAN_COLD WindowVerdict conclude(const Cell& cell) {
  auto& estimates = cell.scratch.estimates;
  LYAPSCAN_ROLLED for (int k = 0; k < kVectors; ++k) estimates[k] =
      estimate(cell.history().growth(k));
  sort_descending(estimates, [](const Estimate& each) { return each.growth; });
  cell.clear_results();
  const Finding finding = judge(cell);
  report_finding(cell, finding);
  return finding.verdict;
}

}  // namespace lyapscan::kernel
