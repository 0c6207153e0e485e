// The verdict on an orbit that ran to the end without reaching a cycle.
#pragma once

#include "kernels/cell/cascade.hpp"
#include "kernels/cell/history.hpp"
#include "kernels/cell/limits.hpp"
#include "kernels/cell/verdict.hpp"

namespace lyapscan::kernel {

// On a curve or torus the logarithm of a length only wobbles, by no more than this a block.
constexpr double kWobble = 4;
// With fewer steps, absence of growth is no evidence.
constexpr double kLeastSteps = Model::kFlow ? 3000 : 500;

enum class Sign { kNegative, kZero, kPositive, kUnknown };

struct Estimate {
  double growth, error;  // over the whole window
  Sign sign;
};

LYAPSCAN_COLD Estimate estimate(const Series& series) {
  const double growth = series.change();
  const double scatter = series.scatter();
  const double error = sqrt(scatter * scatter * series.last + kEdgeEffect * kEdgeEffect);
  if (abs(growth) > kSignificance * error) {
    return {growth, error, growth > 0 ? Sign::kPositive : Sign::kNegative};
  }
  // Shear makes a length grow in proportion to time, which adds little in the second half.
  const bool bounded = scatter <= kWobble &&
                       abs(growth) <= kSignificance * (kEdgeEffect + scatter) &&
                       abs(series.change(2)) <= kEdgeEffect + kSignificance * scatter;
  return {growth, error, bounded ? Sign::kZero : Sign::kUnknown};
}

// What the variables did over the window.
struct Fates {
  U64 fading = 0;
  bool recovering = false;  // somebody is in a deep dip, or spent a whole block in one
  bool dipped = false;
  bool drifting = false;
  bool moving = false;
};

template <class T>
LYAPSCAN_CALLED Fates report_fates(const Cells<T>& one) {
  constexpr double kDip = 1e-6;         // of the greatest value
  constexpr double kLow = -28;          // logarithms, below the peak: 1e-12
  constexpr double kBottomless = -700;  // beyond the range of a double
  const Cell cell = one[0];
  const History history = {cell, one.launch.plan.blocks};
  Fates fates;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    double lowest = infinity<double>();
    double highest = -infinity<double>();
    LYAPSCAN_ROLLED for (int edge = 1; edge <= history.edge; ++edge) {
      lowest = min(history.low(i)[edge], lowest);
      highest = max(history.high(i)[edge], highest);
    }
    cell.report(kResult.lowest + i, lowest);
    cell.report(kResult.highest + i, highest);
    cell.report(kResult.mean + i, cell[kWork.sum + i] / one.launch.plan.duration);
    cell.report(kResult.last + i, to_double(one.element(kWork.state, i)));
    if (history.fades(i)) {
      fates.fading |= U64(1) << i;
      continue;
    }
    fates.moving = fates.moving || history.high(i)[history.edge] > history.low(i)[history.edge];
    fates.drifting = fates.drifting || history.drifts(i);
    if (!is_positive(i)) continue;
    const double top = log_size(to_big(one.element(kWork.peak, i)));
    double deepest = log_size(to_big(one.element(kWork.state, i)));
    LYAPSCAN_ROLLED for (int edge = 1; edge <= history.edge; ++edge) deepest =
        min(history.level(i)[edge], deepest);
    const bool rising = history.edge > 1 && history.level(i).direction(history.edge - 1) > 0;
    const double level = history.level(i)[history.edge] - top;
    fates.recovering = fates.recovering || deepest - top < kBottomless || (level < kLow && rising);
    fates.dipped = fates.dipped || lowest <= kDip * highest;
  }
  // While one population recovers, another's decline proves nothing.
  if (fates.recovering) fates.fading = 0;
  return fates;
}

LYAPSCAN_FN Regime regime_without_cycle(const Cell& cell, const Fates& fates, Sign first,
                                        Sign second, bool chaos_lasted) {
  if (fates.drifting) return Regime::kUndecided;
  if (first == Sign::kPositive && chaos_lasted && fates.moving) {
    return second == Sign::kPositive ? Regime::kHyperchaotic : Regime::kChaotic;
  }
  const Plan& plan = cell.launch.plan;
  const double measured = cell[kWork.steps] * plan.duration / (plan.transient + plan.duration);
  if (fates.recovering || !fates.moving ||
      min(measured, Model::kFlow ? measured : plan.duration) < kLeastSteps) {
    return Regime::kUndecided;
  }
  if (first == Sign::kZero) {
    // A flow's own direction accounts for one zero.
    if (!Model::kFlow || Model::kForced) return Regime::kQuasiperiodic;
    // Two zeros on an orbit that nearly closes are a cycle at a bifurcation, rather than a torus.
    constexpr int kFewMaxima = 8;
    const bool closes = candidate_lag(cell) > 0 && candidate_lag(cell) <= kFewMaxima;
    if (second == Sign::kZero && !closes) return Regime::kQuasiperiodic;
    return second == Sign::kNegative ? Regime::kPeriodic : Regime::kUndecided;
  }
  // A contracting orbit follows its forcing, which was not found to repeat.
  return Model::kForced && first == Sign::kNegative ? Regime::kQuasiperiodic : Regime::kUndecided;
}

// Ends a cell whose fading variables lead to where the equations give no number.
template <class T>
LYAPSCAN_COLD bool collapses(const Cells<T>& one, const Fates& fates) {
  const Plan& plan = one.launch.plan;
  const Vector<T> limit = without(one.vector(kWork.state), fates.fading);
  const Local<T> there = local(one, limit, plan.transient + plan.duration);
  if (there.alarmed) {
    one[0].status() = kTooWide;
  } else if (!there.finite()) {
    give_up(one[0], Regime::kCollapsed);
    report_extinct(one[0], fates.fading);
  }
  return there.alarmed || !there.finite();
}

// Reports the exponents, and returns the regime that they suggest.
template <class T>
LYAPSCAN_CALLED Regime report_spectrum(const Cells<T>& one, const Fates& fates) {
  const Cell cell = one[0];
  const Plan& plan = one.launch.plan;
  const History history = {cell, plan.blocks};
  const bool swamped = fates.dipped && fates.fading == 0 &&
                       history.growth(0, Metric::kFixed).scatter() >
                           2 * history.growth(0, Metric::kRelative).scatter();
  const Metric metric = swamped || fates.recovering ? Metric::kRelative : Metric::kFixed;
  Vector<Estimate> estimates;
  bool chaos_lasted = true;
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    const Series growth = history.growth(k, metric);
    estimates[k] = estimate(growth);
    // Chaos that died down on a curve has stopped growing; a deep dip only pauses it.
    if (k == 0 && !fates.dipped) chaos_lasted = growth.change(4) > growth.change() / 40;
    LYAPSCAN_UNROLL for (int j = k; j > 0; --j) {
      const bool swap = estimates[j].growth > estimates[j - 1].growth;
      const Estimate larger = swap ? estimates[j] : estimates[j - 1];
      estimates[j] = swap ? estimates[j - 1] : estimates[j];
      estimates[j - 1] = larger;
    }
  }

  Vector<double> signs;
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    const double exponent = estimates[k].growth / plan.duration;
    cell.report(kResult.spectrum + k, exponent);
    signs[k] = estimates[k].sign == Sign::kZero ? 0 : exponent;
  }
  sort_descending(signs);
  const double error = estimates[0].error / plan.duration;
  const Sign second = kN > 1 ? estimates[kN > 1 ? 1 : 0].sign : Sign::kNegative;
  Regime regime = regime_without_cycle(cell, fates, estimates[0].sign, second, chaos_lasted);
  int period = 0;
  if constexpr (Model::kForced) {
    if (regime == Regime::kQuasiperiodic && estimates[0].sign == Sign::kNegative && !Model::kFlow &&
        common_period(one, 1) != 0) {
      regime = Regime::kUndecided;  // periodic forcing, so a cycle longer than max_period
    }
    if (fates.fading == (U64(1) << kN) - 1 && estimates[0].sign == Sign::kNegative) {
      regime = Regime::kFixedPoint;
      period = Model::kFlow ? 0 : 1;
    }
  }
  // Where a second exponent is only noise, the class agrees with the regime.
  Vector<double> shown = signs;
  if (kN > 1 && second == Sign::kUnknown) shown[kN > 1 ? 1 : 0] = 0;
  cell.report(kResult.error, error);
  cell.report(kResult.dimension, kaplan_yorke(signs));
  cell.report(kResult.period, period);
  cell.report(kResult.cycle_time, not_a_number<double>());
  cell.report(kResult.spectrum_class,
              int(regime == Regime::kUndecided ? SpectrumClass::kNone
                                               : spectrum_class(shown, kSignificance * error)));
  report_extinct(cell, fates.fading);
  return regime;
}

template <class T>
LYAPSCAN_COLD void conclude(const Cells<T>& one) {
  constexpr bool kCanFold = !Model::kForced && (!Model::kFlow || kN > 2);
  const Aside<Fates> fates = aside(report_fates(one));
  if (fates.fading != 0 && collapses(one, fates)) return;
  const Regime regime = report_spectrum(one, fates);
  order_kept_points(one[0]);
  if (kCanFold && regime == Regime::kQuasiperiodic && ends_cascade(one)) {
    one[0].report(kResult.spectrum_class, int(SpectrumClass::kNone));
    return finish(one[0], Regime::kUndecided);
  }
  finish(one[0], regime);
}

}  // namespace lyapscan::kernel
