// Why a round went wrong.
#pragma once

#include "kernels/cell/stored.hpp"
#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/collapse.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/legs.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/stiffness.hpp"

namespace lyapscan::kernel {

// Why the equations give no number at `x`: a singular point if they do close by, else the edge of
// their domain.
LYAPSCAN_COLD Regime why_undefined(const Cell& cell, State x, double time) {
  constexpr double kNudge = 0x1p-20;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    x[i] = x[i] == Scalar(0) ? Scalar(kNudge * kNudge) : x[i] * Scalar(1 + kNudge * (i + 1));
  }
  return cell.linearise(x, time).finite ? Regime::kCollapsed : Regime::kLeftDomain;
}

// Where a flow whose step shrank to nothing was heading.
LYAPSCAN_COLD Regime why_stalled(const Cell& cell) {
  constexpr double kRunaway = 1e6;  // times its own size, in the length of a round
  const Leg& leg = cell.record.leg;
  const double time = leg.start + leg.elapsed;
  const double length = leg.elapsed + leg.left;
  State x = leg.state.get();
  const Linearisation& there = cell.linearise(x, time);
  if (!there.finite) return why_undefined(cell, x, time);

  const State start = magnitudes(cell.record.orbit.state.get());
  Regime regime = Regime::kStiff;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (is_positive(i) && x[i] < Scalar(0)) return Regime::kLeftDomain;
    const Scalar rate = there.value[i];
    const bool racing = abs(rate) * Scalar(length) > abs(x[i]) * Scalar(kRunaway);
    const bool outward = (rate > Scalar(0)) == (x[i] > Scalar(0));
    if (racing && outward && abs(x[i]) > Scalar(2) * start[i]) return Regime::kDiverged;
    if (racing && !outward && abs(x[i]) <= start[i] * Scalar(1e-3)) {
      regime = is_positive(i) ? Regime::kLeftDomain : Regime::kCollapsed;
    }
    x[i] = fma(rate, Scalar(length * kStall * 1024), x[i]);
  }
  return cell.linearise(x, time).finite ? regime : Regime::kLeftDomain;
}

// An event can take a state anywhere. If the state is in range, then the model itself has raised
// the flag, because an equation has lost its digits.
LYAPSCAN_FN Regime why_out_of_range(const Cell& cell) {
  bool defined = true, in_range = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const StoredNumber& x = cell.record.leg.state[i];
    defined = defined && !is_nan(x.mantissa);
    in_range = in_range && is_finite(double(x.mantissa)) && x.exponent <= kSafeExponent<Scalar>;
  }
  if (Model::kWatchesDigits && in_range) return Regime::kUndecided;
  return defined ? Regime::kDiverged : Regime::kLeftDomain;
}

LYAPSCAN_COLD Stage fail_flow(Cell& cell, LegEnd end) {
  if (end == LegEnd::kChatters) return give_up(cell, Regime::kChattering);
  if (!kWidePass && end != LegEnd::kTooManySteps) return hand_to_wide_pass(cell);
  const Regime why = end == LegEnd::kTooManySteps ? Regime::kStiff
                     : end == LegEnd::kStalled    ? why_stalled(cell)
                                                  : why_out_of_range(cell);
  // As a last resort a small gain will do. An orbit that oscillates ever faster has none.
  constexpr double kSmallGain = 2;
  return why == Regime::kStiff && may_turn_implicit(cell) && creeps(cell, kSmallGain)
             ? hand_to_implicit_pass(cell)
             : give_up(cell, why);
}

// What the step after the state that FirstFault found does; kPending if the state stays in range,
// or if only the wide pass can tell.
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
    if (is_positive(i) && there.value[i] < Scalar(0)) return Regime::kLeftDomain;
    if (to_big(there.value[i]).exponent > kSafeExponent<Scalar>) regime = Regime::kDiverged;
  }
  return regime;
}

LYAPSCAN_COLD Stage fail_map(Cell& cell) {
  const Regime regime = map_fault(cell);
  if (regime == Regime::kPending && !kWidePass)
    return kMayCollapse ? try_collapse(cell) : hand_to_wide_pass(cell);
  // A trace ends at the last good point.
  cell.clear_kept_points(int(max(cell.record.fault.time + 1 - cell.record.kept.from, 0.0)));
  return give_up(cell, regime == Regime::kPending ? Regime::kCollapsed : regime);
}

}  // namespace lyapscan::kernel
