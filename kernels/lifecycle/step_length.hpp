// Chooses the one length of step that a matrix-free flow has. The longest delay is a whole number
// of steps, so the kinks that a history leaves fall on the grid. An orbit whose steps prove too
// rough starts again with shorter ones. kernels/steppers/matrix_free/rows.hpp defines roughness.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

// A short delay or a low exponent may ask for this many steps in a run, and for no more.
constexpr double kAffordableSteps = 0x1p17;
LYAPSCAN_TRAIT int kFewestStepsInDelay = 16, kMostStepsInDelay = Model::kHistory - 2;
// The roughness that is allowed in a tangent vector and in a rare population, as a multiple of that
// allowed in the state. Only the logarithms of those matter, and errors in them do not pile up.
constexpr double kLenience = 2;

// The length of the run before any extension.
LYAPSCAN_FN double first_run(const Cell& cell) {
  return cell.launch.plan.transient + cell.launch.plan.duration;
}

LYAPSCAN_FN double steps_so_far(const Cell& cell) {
  return cell.record.orbit.steps + cell.record.segment.steps;
}

LYAPSCAN_COLD double longest_delay(const Cell& cell) {
  const Delayed<Scalar> delays = Model::template delays<Scalar>(cell.constants());
  double longest = 0;
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) longest = max(to_double(delays[j]), longest);
  return longest;
}

// A step of at most `wanted`, unless the past has no room for so many. The longest delay spans 2^k
// or 1.5 * 2^k steps, so that neighbouring cells can share a SIMD vector.
LYAPSCAN_COLD double fitted_step(const Cell& cell, double wanted) {
  constexpr double kRounding = 1e-12;
  const double delay = longest_delay(cell);
  if (delay < kFewestStepsInDelay * min(wanted, first_run(cell) / kAffordableSteps)) return wanted;
  int count = kFewestStepsInDelay;
  while (count * wanted < delay * (1 - kRounding) && count < kMostStepsInDelay)
    count += (count & (count - 1)) == 0 ? count / 2 : count / 3;
  return delay / min(count, +kMostStepsInDelay);
}

LYAPSCAN_COLD double first_fixed_step(const Cell& cell) {
  constexpr double kFewestStepsInWindow = 2048;
  const double given = cell.plan.step > 0 ? cell.plan.step : infinity<double>();
  return fitted_step(cell, min(cell.plan.duration / kFewestStepsInWindow, given));
}

// At the usual tolerance a step may last 0.16 of the time scale of the fastest motion. Most are far
// smoother.
LYAPSCAN_COLD double allowed_roughness(const Cell& cell) {
  constexpr double kUsualRoughness = 1e-3, kUsualTolerance = 1e-7;
  // Roughness grows as h^3, and the error as h^4.
  return kUsualRoughness * pow(cell.plan.tolerance / kUsualTolerance, 0.75);
}

// A vector beyond the number of variables differs from the others only in its past, so that past
// needs enough points.
LYAPSCAN_FN bool has_points_for(const Cell& cell, int k) {
  return k < kN || cell.record.segment.past_points > 0.5 * kFewestStepsInDelay;
}

// The mean roughness of tangent vector k, as a multiple of what is allowed. After the first block
// more is allowed, so that a chance fluctuation does not throw away a long run.
LYAPSCAN_COLD double roughness_of_vector(const Cell& cell, int k) {
  constexpr double kLateAllowance = 3, kFewestBursts = 16;
  const OrbitRows& orbit = cell.record.orbit;
  const MatrixFreeRows& rows = cell.record.matrix_free;
  // Once the window is over, its last segment has been added to the orbit's steps.
  const double steps = orbit.phase == Phase::kEnd ? double(orbit.steps) : steps_so_far(cell);
  const double bursts = (steps - rows.steps_before_window) / kQrInterval;
  if (orbit.boundary < 0 || !(bursts >= kFewestBursts)) return 0;
  const double mean = rows.roughness.of_vector[k] / bursts;
  return mean / kLenience / allowed_roughness(cell) /
         (orbit.boundary + orbit.doublings > 0 ? kLateAllowance : 1);
}

// Whether the exponent of direction k can be trusted, although its steps could not be shortened.
LYAPSCAN_FN bool steps_suit_direction(const Cell& cell, int k) {
  constexpr double kTooRough = 3;  // its error is then about four times the usual one
  return has_points_for(cell, k) && roughness_of_vector(cell, k) < kTooRough;
}

// A history ends in a kink or a jump, which comes back after each delay and each sum of two. A step
// that holds one is rough however mild the equations are. So the steps of this start-up are judged
// apart.
LYAPSCAN_FN double start_up_steps(const Cell& cell) {
  return -floor(-2 * cell.record.segment.past_points / kQrInterval) * kQrInterval;
}

// Cuts a segment short if it would otherwise reach beyond the start-up.
LYAPSCAN_FN double within_start_up(const Cell& cell, double end) {
  const OrbitRows& orbit = cell.record.orbit;
  return orbit.steps < start_up_steps(cell) ? min(end, start_up_steps(cell) * orbit.step) : end;
}

LYAPSCAN_COLD void set_start_up_apart(const Cell& cell) {
  RoughnessRows& rows = cell.record.matrix_free.roughness;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    rows.start_up.of_state[i] = max(rows.orbit.of_state[i].get(), rows.start_up.of_state[i].get());
  }
  rows.start_up.relative = max<double>(rows.orbit.relative, rows.start_up.relative);
  clear_rows(rows.orbit);
}

// The greatest roughness of a variable over its peak, or infinity if that is NaN. A variable that
// rises from 0 as a power of time is rough at first with steps of any length, so it counts only
// after an eighth of the run.
LYAPSCAN_COLD double relative_roughness(const Cell& cell, const OrbitRoughness& rows) {
  const Record& record = cell.record;
  const bool all_count =
      record.segment.fault != 0 || steps_so_far(cell) * record.orbit.step >= first_run(cell) / 8;
  double worst = rows.relative / kLenience;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar own = rows.of_state[i].get();
    if (own == Scalar(0) || (!all_count && cell.input(Model::kParameters + i) == 0)) continue;
    const double ratio = to_double(own / record.units.peak[i].get());
    worst = is_nan(ratio) ? infinity<double>() : max(ratio, worst);
  }
  return worst;
}

// The roughness of the orbit and its first tangent vector, as a multiple of what is allowed. An
// error in the start-up acts as a change of the history. So those steps need only be stable, unless
// they have ended the orbit.
LYAPSCAN_COLD double roughness_of_orbit(const Cell& cell) {
  constexpr double kStable =
      0.25;  // h times the rate is then 1, and the method is stable up to 2.8
  const RoughnessRows& rows = cell.record.matrix_free.roughness;
  const bool has_ended =
      cell.record.segment.fault != 0 && steps_so_far(cell) <= start_up_steps(cell);
  const double allowed = allowed_roughness(cell);
  const double at_start =
      relative_roughness(cell, rows.start_up) / (has_ended ? allowed : max(+kStable, allowed));
  const double later = relative_roughness(cell, rows.orbit) / allowed;
  return max(roughness_of_vector(cell, 0), max(at_start, later));
}

// The step at which this roughness would fall a little below 1.
LYAPSCAN_COLD double shorter_step(const Cell& cell, double roughness) {
  constexpr double kMargin = 1.2, kMostShortening = 4;
  const double factor = min(kMargin * pow(roughness, 1.0 / 3), +kMostShortening);
  return fitted_step(cell, cell.record.orbit.step / factor);
}

LYAPSCAN_FN bool fits_max_steps(const Cell& cell, double step) {
  return first_run(cell) / step <= cell.plan.max_steps;
}

// Whether a delay is shorter than a step, so that the past's cubic is read beyond its end.
LYAPSCAN_COLD bool extrapolates(const Cell& cell) {
  const Delayed<Slot>& lags = cell.record.segment.lags;
  LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
    if (lags[j] > 0 && lags[j] < 1) return true;
  }
  return false;
}

// The step that the start-up, a short delay and the lower exponents would like, as far as it can be
// afforded. The orbit is right without it.
LYAPSCAN_COLD double preferred_step(const Cell& cell) {
  constexpr double kExtrapolated = 16;  // its error is about 40 times the step's, and 40^(3/4) = 16
  double step = cell.record.orbit.step;
  const double of_start_up = relative_roughness(cell, cell.record.matrix_free.roughness.start_up) /
                             allowed_roughness(cell);
  const double of_orbit =
      max(of_start_up, extrapolates(cell) ? kExtrapolated * roughness_of_orbit(cell) : 0.0);
  if (of_orbit > 1) {
    const double own = shorter_step(cell, of_orbit);
    if (fits_max_steps(cell, own)) step = min(own, step);
  }
  LYAPSCAN_ROLLED for (int k = 1; k < kDirections; ++k) {
    const double roughness = roughness_of_vector(cell, k);
    if (!has_points_for(cell, k) || !(roughness > 1)) continue;
    const double own = shorter_step(cell, roughness);
    if (own * kAffordableSteps >= first_run(cell)) step = min(own, step);
  }
  return step;
}

// Runs after each launch. The outcome is kReady if the steps may go on as they are.
LYAPSCAN_COLD Outcome check_step_length(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  MatrixFreeRows& rows = cell.record.matrix_free;
  if (steps_so_far(cell) <= start_up_steps(cell)) set_start_up_apart(cell);
  const double roughness = roughness_of_orbit(cell);
  const bool is_too_rough = roughness > 1;
  // A step that is too long can also leave the domain, so such a fault gets one more try.
  const auto fault = Regime(int(cell.record.segment.fault));
  const bool retries =
      !is_too_rough && fault != Regime::kPending && fault != Regime::kDiverged && !rows.has_retried;
  if (retries) rows.has_retried = true;
  const double step = is_too_rough ? shorter_step(cell, roughness)
                      : retries    ? shorter_step(cell, infinity<double>())
                                   : preferred_step(cell);
  const bool restarts =
      step < orbit.step && (fits_max_steps(cell, step) || !(is_too_rough || retries));
  if (!restarts && !is_too_rough) return Outcome::kReady;
  orbit.earlier_steps = orbit.earlier_steps + steps_so_far(cell);
  orbit.steps = 0;
  if (!restarts) return give_up(cell, Regime::kStiff);
  orbit.step = step;
  return Outcome::kRestart;
}

}  // namespace lyapscan::kernel
