// How a cell depends on time. That decides its section, and what can be confirmed in it.
#pragma once

#include "kernels/classify/forcing.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/vector.hpp"

namespace lyapscan::kernel {

// Takes the modes from the state, as for an orbit that starts there.
LYAPSCAN_COLD void settle_modes(const Cell& cell, const Extended<Scalar>& x, double time,
                                RangeFlag<Scalar>& flag) {
  const auto modes = Model::settle(x, cell.constants(), Scalar(time), flag);
  LYAPSCAN_ROLLED for (int k = 0; k < Model::kModes; ++k) cell.record.constants[k] = modes[k];
}

// Whether the equations are the same `shift` later, at times all over the end of the run from
// `from` on. Any point will do that has no variable at zero.
LYAPSCAN_COLD bool equations_repeat(const Cell& cell, State x, double from, double shift,
                                    RangeFlag<Scalar>& flag) {
  constexpr int kSamples = 64;
  constexpr double kGoldenRatio = 0.6180339887498949;
  constexpr double kSame = kIsDouble<Scalar> ? kRepeats : kRepeatsInSingle;
  const auto rates_at = [&](double time) {
    settle_modes(cell, with_constant_past(x), time, flag);
    const Linearisation& there = cell.linearise(x, time);
    flag.raise_if(there.out_of_range);
    return there.value;
  };
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) x[i] =
      x[i] == Scalar(0) ? Scalar(0.01) : x[i] * Scalar(1 + 0.001 * (i + 1));

  State size = filled(Scalar(0)), change = size;
  LYAPSCAN_ROLLED for (int s = 1; s <= kSamples; ++s) {
    const double fraction = s * kGoldenRatio - floor(s * kGoldenRatio);
    const double exact = from + fraction * max(cell.schedule().end() - shift - from, shift);
    const double time = kContinuousTime ? exact : floor(exact);
    const State now = rates_at(time), later = rates_at(time + shift);
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      size[i] = max(abs(now[i]), size[i]);
      change[i] = change[i] + abs(later[i] - now[i]);
    }
  }
  bool repeats = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) repeats =
      repeats && change[i] <= size[i] * Scalar(kSame * kSamples);
  return repeats;
}

LYAPSCAN_TRAIT int kPeriodsWithDeclared = Model::kPeriods + 1;

// Works out the kind and the period of the forcing from the model's formulas. What those cannot
// tell is sampled at the state `x`.
LYAPSCAN_COLD void read_forcing(const Cell& cell, const State& x, RangeFlag<Scalar>& flag) {
  ForcingRows& rows = cell.record.forcing;
  const double end = cell.schedule().end();
  const double late = cell.plan.transient + cell.plan.duration / 2;
  const auto formulas = Model::forcing(Parameters{cell}, Scalar(end), flag);
  const bool irregular = formulas[0] != Scalar(0);
  const double steady_from = to_double(formulas[1]), declared = to_double(formulas[2]);

  List<double, kPeriodsWithDeclared> periods;
  bool any_wave = false;
  LYAPSCAN_ROLLED for (int k = 0; k < Model::kPeriods; ++k) {
    const double own = to_double(formulas[3 + k]);
    any_wave = any_wave || own != 0;
    periods[k] = declared > 0 ? 0 : own;
  }
  const bool unread =
      irregular && steady_from > 1e17;  // it is more than a few steps at known times
  const bool uses_declared = declared > 0 && (any_wave || unread);
  periods[Model::kPeriods] = uses_declared ? declared : 0;
  const double period =
      common_period(periods, kContinuousTime, cell.plan.max_period, !kIsDouble<Scalar>);

  rows.steady_from = irregular ? min(steady_from, end) : 0;
  rows.kind = period == 0         ? Forcing::kNone
              : is_finite(period) ? Forcing::kPeriodic
                                  : Forcing::kQuasiperiodic;
  // A declared period is checked over the whole run. Failing that, the equations must at least
  // repeat late in the run, after a shift of about a quarter of the window.
  if (uses_declared && is_finite(period) &&
      equations_repeat(cell, x, 0, max(period, kContinuousTime ? 0.0 : 1.0), flag)) {
    rows.steady_from = 0;
  } else if (uses_declared || unread) {
    const double unit = rows.kind == Forcing::kPeriodic ? period
                        : kContinuousTime               ? cell.plan.duration / 97
                                                        : 1;
    const double shift = unit * (2 * floor(cell.plan.duration / 8 / unit) + 1);
    rows.steady_from = end;
    if (!equations_repeat(cell, x, late, shift, flag)) rows.kind = Forcing::kIrregular;
  }
  rows.period = rows.kind == Forcing::kPeriodic ? period : 0;
}

// Whether the equations repeat from now on, so that a cycle would last.
LYAPSCAN_FN bool can_have_cycle(const Cell& cell) {
  return !Model::kForced || (cell.forcing() <= Forcing::kPeriodic &&
                             cell.record.orbit.time >= cell.record.forcing.steady_from);
}

// Whether the kept points are those at which a period of the forcing begins.
LYAPSCAN_FN bool keeps_periods(const Cell& cell) {
  return cell.plan.keep_at_forcing != 0 && cell.is_stroboscopic();
}

}  // namespace lyapscan::kernel
