// The stage kConclusion. It completes the evidence of a window, and reports the classifier's
// verdict.
#pragma once

#include "kernels/classify/classify.hpp"
#include "kernels/classify/spectrum.hpp"
#include "kernels/classify/target_error.hpp"
#include "kernels/codes.hpp"
#include "kernels/lifecycle/averages.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/early_test.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/laps.hpp"
#include "kernels/lifecycle/realisations.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/results.hpp"

namespace lyapscan::kernel {

// Looks at the equations where all fading variables are zero. False if this pass cannot.
LYAPSCAN_COLD bool measure_limit(const Cell& cell, WindowEvidence& evidence) {
  State limit = cell.record.orbit.state.get();
  bool any_fades = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (!evidence.window.fades(i)) continue;
    limit[i] = Scalar(0);
    any_fades = true;
  }
  if (!any_fades) return true;
  const Linearisation& there = cell.linearise(limit, cell.schedule().end());
  evidence.is_limit_defined = there.finite;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    VariableHistory& variable = cell.record.history.variables[i];
    variable.grows_at_zero =
        variable.log_size < kLostLogarithm &&
        Model::push(there.entries, cell.constants(),
                    with_constant_past(unit_vector<Scalar>(i)))[i] != Scalar(0);
  }
  return !there.out_of_range;
}

LYAPSCAN_COLD void report_state(const Cell& cell, const Window& window,
                                const WindowVerdict& verdict) {
  const Record& record = cell.record;
  // An early test gathers its outputs in its last block alone.
  const int gathered_from = record.orbit.is_in_early_test ? window.last : 1;
  report_outputs(cell, record.statistics.window, window.length(gathered_from));
  // Without shooting an orbit may have reached its cycle only in the first half of the window.
  const int first =
      !kCanShoot && verdict.is_weighted ? record.orbit.average_first + 1 : gathered_from;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    cell.report(kResult.lowest + i, window.low(i, first).least());
    cell.report(kResult.highest + i, window.high(i, first).greatest());
    report_extinct(cell, i, verdict.names_extinct && window.fades(i));
  }
  cell.report(kResult.last, record.orbit.state.get());
  LYAPSCAN_ROLLED for (int k = 0; verdict.is_weighted && k < kMeans; ++k) {
    cell.report(k < kN ? kResult.mean + k : kResult.observed_mean + k - kN,
                record.birkhoff.mean[k] / record.birkhoff.weight);
  }
}

// A frame has at least two vectors, even where the results have a row for only one exponent.
LYAPSCAN_FN void report_exponent(const Cell& cell, int k, double exponent) {
  if (kResult.spectrum + k < kResult.extinct) cell.report(kResult.spectrum + k, exponent);
}

// This and the next function report the exponents and the error of the largest. They leave the
// growths of the directions in the scratch, with those that cannot be told from zero as 0.
LYAPSCAN_COLD void report_weighted_exponents(const Cell& cell, const WindowEvidence& evidence,
                                             const WindowVerdict& verdict) {
  constexpr double kLeastError = 1e-16;  // an error of 0 marks a cycle that shooting has confirmed
  const Window& window = evidence.window;
  const double length = evidence.average.length;
  ByDirection<double>& growths = cell.scratch.growths;
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    growths[k] = window.directions[k].weighted_growth;
  }
  // A direction's growth is the difference between those of two volumes. So whatever a neutral
  // direction seems to have grown has been taken from the next one, which gets it back.
  LYAPSCAN_ROLLED for (int k = 0; k < verdict.zeros; ++k) {
    if (k + 1 < kDirections) growths[k + 1] += growths[k];
    growths[k] = 0;
  }
  sort_descending(growths);
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k)
      report_exponent(cell, k, growths[k] / length);
  double error = abs(window.directions[0].weighted_error);
  if (verdict.regime == Regime::kQuasiperiodic) {
    const double set_to_zero = verdict.zeros > 0 ? abs(window.directions[0].weighted_growth) : 0;
    error = error_along_curve(window) + set_to_zero / length;
  }
  cell.report(kResult.error, is_finite(error) ? max(error, +kLeastError) : 1 / length);
}

LYAPSCAN_COLD void report_plain_exponents(const Cell& cell, const Window& window, Metric metric) {
  ByDirection<Estimate>& estimates = cell.scratch.estimates;
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) estimates[k] =
      estimate(window.growth(k, metric));
  sort_descending(estimates, [](const Estimate& each) { return each.growth; });
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    report_exponent(cell, k, estimates[k].growth / window.length());
    cell.scratch.growths[k] = estimates[k].sign == Sign::kZero ? 0 : estimates[k].growth;
  }
  sort_descending(cell.scratch.growths);
  const bool has_met_target = cell.record.orbit.early_end == EarlyEnd::kTargetError;
  const double caution = has_met_target ? caution_after(window.last) : 1;
  cell.report(kResult.error, caution * estimates[0].error / window.length());
}

LYAPSCAN_COLD void report_spectrum(const Cell& cell, const WindowEvidence& evidence,
                                   const WindowVerdict& verdict) {
  const Window& window = evidence.window;
  if (verdict.is_weighted) {
    report_weighted_exponents(cell, evidence, verdict);
  } else {
    report_plain_exponents(cell, window, verdict.metric);
  }
  ByDirection<double>& growths = cell.scratch.growths;
  const bool is_heteroclinic = verdict.regime == Regime::kHeteroclinic;
  // The formula holds for an attractor. A cycle that repels is still a point or a curve.
  const double dimension = is_heteroclinic ? 1
                           : verdict.regime == Regime::kUnstableCycle
                               ? (verdict.has_laps ? window.direction_across() : 0)
                               : kaplan_yorke(&growths[0], kDirections);
  cell.report(kResult.dimension, dimension);
  if (verdict.regime == Regime::kUndecided || is_heteroclinic) return;

  // The class must agree with the regime, so a second exponent that is only noise counts as zero.
  LYAPSCAN_TRAIT int kSecond = kDirections > 1 ? 1 : 0;
  if (kSecond > 0 && verdict.regime == Regime::kChaotic &&
      (growths[kSecond] > 0 || cell.scratch.estimates[kSecond].sign == Sign::kUnknown))
    growths[kSecond] = 0;
  // The two vectors of a complex pair can turn too slowly for their difference to average out.
  const double length = verdict.is_weighted ? evidence.average.length : window.length();
  const double resolution =
      max(kSignificance * cell.result(kResult.error), 2 * kEndEffect / window.length()) * length;
  cell.report(kResult.spectrum_class, int(spectrum_class(&growths[0], kDirections, resolution)));
}

// Reports the period of a fixed point, or of a cycle that its returns have confirmed.
LYAPSCAN_COLD void report_period(const Cell& cell, const WindowEvidence& evidence,
                                 const WindowVerdict& verdict) {
  if (verdict.regime == Regime::kFixedPoint || verdict.regime == Regime::kUnstableCycle)
    cell.report(kResult.period, kContinuousTime ? 0 : 1);
  if (kCanShoot || !verdict.has_laps) return;
  const double cycles = forcing_cycles_of(evidence);
  cell.report(kResult.period, evidence.returns.lag);
  cell.report(kResult.forcing_cycles, cycles);
  if (kContinuousTime) {
    cell.report(kResult.cycle_time,
                cycles > 0 ? cycles * evidence.window.forcing_period : evidence.returns.lap_time);
  }
}

// Remembers what the next window needs to know of this one.
LYAPSCAN_COLD void remember_window(const Cell& cell, const Window& window,
                                   const WindowVerdict& verdict) {
  cell.record.orbit.was_drifting = verdict.is_drifting;
  // If one population dies out while another has deep dips, only the second needs relative lengths.
  const bool mixes_units = verdict.survival.has_extinction && verdict.survival.has_dipped;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    cell.record.history.variables[i].is_in_fixed_units = mixes_units && window.fades(i);
  }
  LYAPSCAN_ROLLED for (int k = 0; k < kCohorts; ++k) {
    BoundaryValues& samples = cell.record.history.cohorts[k].log_least;
    samples[0] = samples[window.last];
  }
}

// Goes on with a window that has been ended early, because the rest of the evidence did not bear
// it out.
LYAPSCAN_COLD Outcome resume_window(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  if (orbit.is_in_early_test) {
    end_early_test(cell);
    return Outcome::kReady;
  }
  if (orbit.early_end == EarlyEnd::kAverages) start_average(cell, 2 * orbit.boundary);
  orbit.early_end = EarlyEnd::kNone;
  orbit.phase = Phase::kWindow;
  return Outcome::kReady;
}

// A window is ended early because a certain regime is expected. This says whether the classifier
// has found that regime. If it has not, the cell must go on to its usual end.
LYAPSCAN_FN bool bears_out_early_end(const Cell& cell, Regime regime) {
  const OrbitRows& orbit = cell.record.orbit;
  if (orbit.early_end == EarlyEnd::kTargetError)
    return regime == Regime::kChaotic || regime == Regime::kHyperchaotic;
  if (orbit.is_in_early_test) return regime == Regime::kQuasiperiodic;
  return kCanShoot ? regime != Regime::kUndecided : regime <= Regime::kQuasiperiodic;
}

LYAPSCAN_COLD Outcome conclude(Cell& cell) {
  if (Model::kNoisy) return end_realisation(cell, Regime::kPending);
  if (cell.plan.only_points != 0) return give_up(cell, Regime::kPending);
  Record& record = cell.record;
  const OrbitRows& orbit = record.orbit;
  cell.set_modes(orbit.modes);
  WindowEvidence evidence = {cell.window(), average_evidence(cell), return_evidence(cell)};
  evidence.max_period = cell.plan.max_period;
  evidence.longest_delay = longest_delay(cell);
  evidence.most_deep_at_once = record.history.most_deep_at_once;
  evidence.desynchronisation = record.synchrony.desynchronisation;
  if (!measure_limit(cell, evidence)) return Outcome::kOutOfRange;

  const WindowVerdict verdict = classify(evidence);
  if (verdict.regime == Regime::kCollapsed) {
    const Outcome outcome = give_up(cell, verdict.regime);
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) report_extinct(cell, i, evidence.window.fades(i));
    return outcome;
  }
  // A cycle can be certain after too few laps to give its means.
  const bool has_rough_means =
      !kCanShoot && verdict.has_laps && evidence.returns.laps < kLapsForMeans;
  if (orbit.early_end != EarlyEnd::kNone &&
      (!bears_out_early_end(cell, verdict.regime) || has_rough_means))
    return resume_window(cell);
  cell.clear_results();
  report_state(cell, evidence.window, verdict);
  // Twice the time takes about twice the steps. The factor 3 leaves a margin, so that an extension
  // does not make the cell stiff.
  const bool has_steps_left = !kContinuousTime || 3 * orbit.steps <= cell.plan.max_steps;
  const int remaining = has_steps_left ? cell.plan.doublings - orbit.doublings : 0;
  if ((has_rough_means && remaining > 0) ||
      time_may_tell(evidence, verdict.doubt, orbit.doublings, remaining)) {
    remember_window(cell, evidence.window, verdict);
    return Outcome::kUndecided;
  }
  cell.report(kResult.regime, int(verdict.regime));
  cell.report(kResult.doubt, int(verdict.doubt));
  report_spectrum(cell, evidence, verdict);
  report_period(cell, evidence, verdict);
  if (!Model::kFlow && kCanWind && evidence.average.is_present && !verdict.stretches)
    cell.report(kResult.rotation, evidence.average.rotation);
  if (Model::kFlow) note_end_for_spikes(cell, record.spikes, orbit.state.get());
  order_kept_points(cell);
  return Outcome::kClassified;
}

}  // namespace lyapscan::kernel
