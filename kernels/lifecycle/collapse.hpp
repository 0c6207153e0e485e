// The stage kCollapse is a short cut for a map whose populations all vanish together, towards a
// point where it is not defined, as in ratio-dependent predation. The wide pass would reach the
// same verdict several times more slowly.
//
// Far enough down only the ratios count, so f(s x) = s f(x). A copy of the state is scaled up by a
// power of two, which is exact, and is followed to the end of the run in plain numbers and without
// a tangent. The cell has collapsed if it falls in every segment, and its smallest variable is not
// catching up. Otherwise nothing is concluded, and the wide pass goes on as it would have. Once the
// ratios repeat, every later segment will fall as the last one has, and the cell ends at once.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"

namespace lyapscan::kernel {

LYAPSCAN_TRAIT bool kMayCollapse =
    kCanShoot && !Model::kFlow && !Model::kForced && !kWidePass && kIsDouble<Scalar>;

// A state's level is the binary exponent of the sum of its variables. Each segment starts at the
// first level, where the state is lost beside any term of usual size. The second is near the end of
// the range of the fast pass.
constexpr double kRaisedLevel = -160, kLowestLevel = -480;

LYAPSCAN_COLD double total_of(const State& x) {
  double total = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) total += abs(to_double(x[i]));
  return total;
}

LYAPSCAN_FN double level_of(const State& x) { return binary_exponent(total_of(x)); }

LYAPSCAN_FN State at_level(const State& x, double level) {
  return times(Scalar(power_of_two(level - level_of(x))), x);
}

// The share of the smallest variable that is not zero.
LYAPSCAN_COLD double least_share(const State& x) {
  double least = infinity<double>();
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (x[i] != Scalar(0)) least = min(abs(to_double(x[i])), least);
  }
  return least / total_of(x);
}

// Whether f(s x) = s f(x) holds to the last bit between the two levels.
LYAPSCAN_COLD bool is_free_of_scale(const Cell& cell, const State& x) {
  const State raised = cell.linearise(at_level(x, kRaisedLevel), 0).value;
  if (cell.scratch.linearisation.out_of_range) return false;
  const State& lowest = cell.linearise(at_level(x, kLowestLevel), 0).value;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (lowest[i] * Scalar(power_of_two(kRaisedLevel - kLowestLevel)) != raised[i]) return false;
  }
  return true;
}

// Whether each variable has the share that it had. A tiny share counts too, since the equations may
// hold the ratio of two tiny variables.
LYAPSCAN_COLD bool shares_repeat(const State& before, const State& after) {
  const double total_before = total_of(before), total_after = total_of(after);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double old = to_double(before[i]) / total_before, now = to_double(after[i]) / total_after;
    if (!(abs(now - old) <= kResting * abs(old))) return false;
  }
  return true;
}

// Asks for the next segment. The rows of the fault hold the state and the time that have been
// reached.
LYAPSCAN_COLD Outcome request_fall(Cell& cell, double length) {
  const State x = cell.record.fault.state.get();
  if (!is_free_of_scale(cell, x)) return Outcome::kOutOfRange;
  cell.record.recurrence.threshold = 0;
  start_segment(cell, Task::kWatch, at_level(x, kRaisedLevel), cell.record.fault.time, length,
                kRanks - 1 - int(kLongestSegment - length));
  return Outcome::kFalling;
}

// Is called for a map that has left the range of the fast pass.
LYAPSCAN_COLD Outcome try_collapse(Cell& cell) {
  const FirstFaultRows& fault = cell.record.fault;
  if (cell.plan.early_exit == 0 || fault.found == 0 ||
      !(level_of(fault.state.get()) < 2 * kRaisedLevel) ||
      cell.linearise(filled(Scalar(0)), 0).finite)
    return Outcome::kOutOfRange;
  cell.record.collapse.is_gaining = true;
  // At the speed so far, a segment of this length falls by a quarter to a half of the fast pass's
  // range.
  const double length = power_of_two(binary_exponent(max<double>(fault.time, 2 * kMapBurst) / 2));
  return request_fall(cell, min(length, +kLongestSegment));
}

LYAPSCAN_COLD Outcome follow_collapse(Cell& cell) {
  constexpr double kGain = 1.01;  // a share that grows by less has only fluctuated
  Record& record = cell.record;
  const double length = record.segment.elapsed + record.segment.left;
  if (segment_end(cell, Task::kWatch) != SegmentEnd::kReached)
    return length > kMapBurst ? request_fall(cell, length / 2) : Outcome::kOutOfRange;
  if (!(level_of(record.segment.state.get()) <= kRaisedLevel - kLeastCollapse))
    return Outcome::kOutOfRange;
  const State before = record.fault.state.get(), after = record.segment.state.get();
  record.fault.state = after;
  record.fault.time = record.fault.time + length;
  record.orbit.steps = record.orbit.steps + length;
  // As in the classifier, only the second half of the window counts.
  const bool began_early =
      record.fault.time - length < cell.schedule().end() - cell.plan.duration / 2;
  record.collapse.is_gaining = (record.collapse.is_gaining || began_early) &&
                               least_share(after) > kGain * least_share(before);
  if (record.fault.time < cell.schedule().end() && !shares_repeat(before, after))
    return request_fall(cell, length);
  if (record.collapse.is_gaining) return Outcome::kOutOfRange;
  const Outcome outcome = give_up(cell, Regime::kCollapsed);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) report_extinct(cell, i, true);
  return outcome;
}

}  // namespace lyapscan::kernel
