// What the returns of an orbit to its section say. Where Newton's method is available, they only
// suggest a cycle. Elsewhere an orbit must be seen to rest, or to close after every lap.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/rotation.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/classify/torus.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// The boundary after which the last quarter of a window begins, if that ends at the boundary
// `last`.
LYAPSCAN_FN int last_quarter_after(int last) { return last - max(last / 4, 1); }

// Whether the last quarter of the window is long enough to show rest or a cycle.
LYAPSCAN_FN bool can_show_repetition(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  return evidence.returns.is_of_every_lap && evidence.average.is_present &&
         window.forcing != Forcing::kIrregular &&
         window.length() > 4 * max(evidence.longest_delay, window.forcing_period);
}

// The largest range of a variable in the last quarter, as a share of its size there. The peak would
// not do as the size, since a large start could make any cycle look like rest. But a variable that
// tends to zero has no size of its own.
LYAPSCAN_COLD double late_motion(const Window& window) {
  const int first = last_quarter_after(window.last) + 1;
  double largest = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    const double low = window.low(i, first).least(), high = window.high(i, first).greatest();
    const double peak = window.variables[i].peak;
    const double size = window.fades(i) ? peak : max(max(-low, high), kLeastSize * peak);
    if (high > low) largest = max((high - low) / size, largest);
  }
  return largest;
}

// Whether every displacement across the orbit has shrunk to rounding over half the window.
LYAPSCAN_FN bool has_converged(const Window& window) {
  return window.growth(window.direction_across()).change(2) < -kConvergence;
}

LYAPSCAN_FN double closing_distance(const Window& window) {
  return window.is_flow ? +kClosedInFlow : +kClosedInMap;
}

// The distance within which a point of the last quarter counts as a return.
LYAPSCAN_FN double return_radius(const Window& window) {
  if (has_converged(window)) return 2 * closing_distance(window);
  return window.is_flow ? +kNearMissInFlow : +kNearMissInMap;
}

LYAPSCAN_FN bool closes_every_lap(const WindowEvidence& evidence) {
  const ReturnEvidence& returns = evidence.returns;
  return returns.lag > 0 && returns.distance < closing_distance(evidence.window) &&
         returns.laps >= floor((returns.points - 1) / returns.lag);
}

// The whole number of periods of the forcing that is nearest to a lap, or 0 without such forcing.
LYAPSCAN_FN double forcing_cycles_of(const WindowEvidence& evidence) {
  const double period = evidence.window.forcing_period;
  return period > 0 ? floor(evidence.returns.lap_time / period + 0.5) : 0;
}

// The regime that the returns show, or kUndecided if they show no cycle. A fixed point is not among
// them.
LYAPSCAN_COLD Regime regime_of_returns(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  const ReturnEvidence& returns = evidence.returns;
  const double period = window.forcing_period;
  const double slip = returns.lap_time - forcing_cycles_of(evidence) * period;
  // Under forcing a cycle must last whole periods. A map's orbit can close after one step and still
  // not be at rest, so that is no cycle.
  if (!closes_every_lap(evidence) || returns.lag > evidence.max_period ||
      window.forcing > Forcing::kPeriodic || (period > 0 && !(abs(slip) < kInPhase * period)) ||
      (!window.is_flow && returns.lag == 1))
    return Regime::kUndecided;
  // An orbit that keeps closing while its neighbours part from it is held on a cycle that repels,
  // as by a symmetry or by a population that is absent. Chaos in very narrow bands closes as well,
  // but its weighted growth does not converge. Growth that ended before the averages began is that
  // of a transient.
  if (estimate(window.growth(0)).sign == Sign::kPositive &&
      !(window.directions[0].weighted_growth < kShearGrowth)) {
    const double error = abs(window.directions[0].weighted_error) * evidence.average.length;
    const bool is_regular = returns.laps > 1 && error < kZeroRoughGrowth;
    return is_regular ? Regime::kUnstableCycle : Regime::kUndecided;
  }

  // A conserved quantity leaves a further direction neutral. So does a torus, but its orbit does
  // not close so well.
  const int neutral = count_zero_growths(window);
  const bool is_one_of_family = returns.distance < kNearlyClosed && returns.laps > kFewReturns;
  const int across =
      is_one_of_family ? max(neutral, window.direction_across()) : window.direction_across();
  const bool contracts =
      across < window.direction_count && window.directions[across].weighted_growth < -kContraction;
  return contracts ? Regime::kPeriodic : Regime::kUndecided;
}

// Whether the orbit comes back as a cycle does, although no cycle was confirmed. It is then at a
// bifurcation, or is one of a family of cycles.
LYAPSCAN_COLD bool nearly_closes(const WindowEvidence& evidence) {
  const Window& window = evidence.window;
  const ReturnEvidence& returns = evidence.returns;
  if (returns.is_of_every_lap) return returns.laps > 1 && closes_every_lap(evidence);
  if (returns.lag == 0 || window.forcing == Forcing::kQuasiperiodic) return false;
  if (window.is_flow) {
    const int most = window.forcing == Forcing::kPeriodic ? 2 * kFewReturns : +kFewReturns;
    return returns.distance < kNearlyClosed && returns.lag <= most;
  }
  // Over many steps a curve comes as close, but its rotation number tells it from a cycle.
  return returns.distance < (window.is_single ? +kCandidateInSingle : +kCandidate) &&
         !is_irrational(evidence.average.rotation);
}

}  // namespace lyapscan::kernel
