// Finds out why a segment has gone wrong, and what becomes of its cell.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/collapse.hpp"
#include "kernels/lifecycle/realisations.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/lifecycle/stiffness.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/stored.hpp"

namespace lyapscan::kernel {

// Why the equations give no number at `x`. It is a singular point if they give one close by, and
// else the edge of their domain.
LYAPSCAN_COLD Regime why_undefined(const Cell& cell, State x, double time) {
  constexpr double kAside = 0x1p-20;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    x[i] = x[i] == Scalar(0) ? Scalar(kAside * kAside) : x[i] * Scalar(1 + kAside * (i + 1));
  }
  return cell.linearise(x, time).finite ? Regime::kCollapsed : Regime::kLeftDomain;
}

// Where a flow was heading when its step shrank to nothing. It diverges if a variable has doubled
// and is racing outwards. It has reached a singular point if one is racing into zero.
LYAPSCAN_COLD Regime why_stalled(const Cell& cell) {
  const Segment& segment = cell.record.segment;
  const double time = segment.start + segment.elapsed;
  const double length = segment.elapsed + segment.left;
  State x = segment.state.get();
  const Linearisation& there = cell.linearise(x, time);
  if (!there.finite && kDelays == 0) return why_undefined(cell, x, time);

  const State start = magnitudes(cell.record.orbit.state.get());
  Regime regime = Regime::kStiff;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_population(i) && x[i] < Scalar(0)) return Regime::kLeftDomain;
    const Scalar rate = kDelays > 0 ? cell.record.matrix_free.rate[i].get() : there.value[i];
    const bool racing = abs(rate) * Scalar(length) > abs(x[i]) * Scalar(kRunaway);
    const bool outward = (rate > Scalar(0)) == (x[i] > Scalar(0));
    if (racing && outward && abs(x[i]) > Scalar(2) * start[i]) return Regime::kDiverged;
    if (racing && !outward && abs(x[i]) <= start[i] * Scalar(1e-3)) {
      regime = is_population(i) ? Regime::kLeftDomain : Regime::kCollapsed;
    }
    // The edge of the domain may lie a few of the shortest steps ahead.
    x[i] = fma(rate, Scalar(length * kStall * 1024), x[i]);
  }
  // The equations may also lack a value because of a delayed term.
  if (kDelays > 0 && regime == Regime::kStiff && cell.record.matrix_free.is_undefined != 0)
    return Regime::kLeftDomain;
  return kDelays > 0 || cell.linearise(x, time).finite ? regime : Regime::kLeftDomain;
}

// An event can take a state anywhere. If the state is in range, then the model itself has raised
// the flag, because an equation has lost its digits.
LYAPSCAN_FN Regime why_out_of_range(const Cell& cell) {
  bool defined = true, in_range = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const StoredNumber& x = cell.record.segment.state[i];
    defined = defined && !is_nan(x.mantissa);
    in_range = in_range && is_finite(double(x.mantissa)) && x.exponent <= kSafeExponent<Scalar>;
  }
  if (Model::kWatchesDigits && in_range) return Regime::kUndecided;
  return defined ? Regime::kDiverged : Regime::kLeftDomain;
}

LYAPSCAN_COLD Outcome fail_flow(Cell& cell, SegmentEnd end) {
  if (end == SegmentEnd::kChatters) return give_up(cell, Regime::kChattering);
  if (!kWidePass && end != SegmentEnd::kTooManySteps) return Outcome::kOutOfRange;
  const Regime why = end == SegmentEnd::kTooManySteps ? Regime::kStiff
                     : end == SegmentEnd::kStalled    ? why_stalled(cell)
                                                      : why_out_of_range(cell);
  // An orbit that oscillates ever faster would gain nothing from implicit steps.
  const bool tries_implicit =
      why == Regime::kStiff && may_turn_implicit(cell) && creeps(cell, kLastGain);
  return tries_implicit ? cell.start_again_in(Pass::kImplicit) : give_up(cell, why);
}

// The noisy stepper and a matrix-free map look at every step, and so name a fault themselves.
LYAPSCAN_COLD Outcome fail_as_stepper_says(const Cell& cell, SegmentEnd end) {
  if (end == SegmentEnd::kTooManySteps) return give_up(cell, Regime::kStiff);
  if (end == SegmentEnd::kOutOfRange && !kWidePass) return Outcome::kOutOfRange;
  if (end == SegmentEnd::kOutOfRange && Model::kWatchesDigits)
    return give_up(cell, Regime::kUndecided);
  // If the state is in order, then it is the tangent that has met a singular point.
  const auto named = Regime(int(cell.record.segment.fault));
  const Regime why = named == Regime::kPending ? Regime::kCollapsed : named;
  if (Model::kNoisy) return end_realisation(cell, why);
  // The stepper cannot tell a singular point from the edge of the domain, but an orbit may start on
  // one.
  const OrbitRows& orbit = cell.record.orbit;
  const bool is_undefined = !cell.linearise(orbit.state.get(), orbit.time).finite;
  return give_up(cell, is_undefined && kDelays == 0
                           ? why_undefined(cell, orbit.state.get(), orbit.time)
                           : why);
}

// What the step after a map's last good state does. The result is kPending if the state stays in
// range, or if only the wide pass can tell.
LYAPSCAN_COLD Regime map_fault(const Cell& cell) {
  const FirstFaultRows& fault = cell.record.fault;
  if (fault.found == 0) return Regime::kPending;
  Linearisation& there = cell.linearise(fault.state.get(), fault.time);
  if (there.lost_digits) return Regime::kUndecided;
  if (there.out_of_range || (!kWidePass && !there.finite)) return Regime::kPending;
  if (!all_finite(there.value) || (fault.needs_jacobian != 0 && !there.finite)) {
    return why_undefined(cell, fault.state.get(), fault.time);
  }
  Model::wrap(there.value, cell.constants());
  Regime regime = Regime::kPending;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_population(i) && there.value[i] < Scalar(0)) return Regime::kLeftDomain;
    if (to_big(there.value[i]).exponent > kSafeExponent<Scalar>) regime = Regime::kDiverged;
  }
  return regime;
}

LYAPSCAN_COLD Outcome fail_map(Cell& cell) {
  const Regime regime = map_fault(cell);
  if (regime == Regime::kPending && !kWidePass)
    return kMayCollapse ? try_collapse(cell) : Outcome::kOutOfRange;
  // A trace ends at the last good point.
  cell.clear_kept_points(int(max(cell.record.fault.time + 1 - cell.record.kept.from, 0.0)));
  return give_up(cell, regime == Regime::kPending ? Regime::kCollapsed : regime);
}

}  // namespace lyapscan::kernel
