// How many exponents of a matrix-free model can be trusted.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/past.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

// Whether a flow's steps were short enough for direction k. They may have been longer than it asked
// for, because shorter ones could not be afforded.
LYAPSCAN_COLD bool steps_suit_direction(const Cell& cell, int k, double window) {
  constexpr double kMostError = 32;  // times the tolerance, which steps twice too long give
  const MatrixFreeRows& rows = cell.record.matrix_free;
  return (k < kN || can_resolve_past(double(rows.reach), cell.launch.plan)) &&
         rows.vector_errors[k] < kMostError * window;
}

// `exponent(k)` are the exponents of a window of this length. A direction is lost to rounding if it
// falls too far behind the first, between two orthonormalisations or within the past.
template <class Exponent>
LYAPSCAN_COLD int count_resolved_without_matrix(const Cell& cell, double window,
                                                const Exponent& exponent) {
  constexpr double kWithMargin = 1.25;  // a vector's past reaches a little beyond the longest delay
  const Record& record = cell.record;
  const double delay = longest_delay(cell);
  if (is_nan(exponent(0))) return Model::kExponents;  // a cell without an answer
  const double steps = record.orbit.steps - record.matrix_free.steps_before_window;
  const double interval = kContinuousTime
                              ? (Model::kNoisy ? kMapBurst : kFlowBurst) * window / steps
                              : qr_interval(int(record.segment.past_points));
  // A map's past includes its present step.
  double memory = max(interval, kWithMargin * delay + (kContinuousTime ? 0 : 1));
  // A delay that varies can skip parts of the past, and leaves only the steps' errors of those.
  if (Model::kDelaysVary) memory = 2 * memory;
  // A switch can wipe out a direction at once, and leaves a little more of it than rounding does.
  if (kHybrid && record.segment.switches.count > 0)
    memory = max(kWithMargin * record.segment.elapsed / record.segment.switches.count, memory);
  int count = 1;
  for (; count < Model::kExponents; ++count) {
    if (count >= kN && delay == 0) return Model::kExponents;  // the others do not exist
    if (!((exponent(0) - exponent(count)) * memory <= kResolvedGap)) break;
    if (kContinuousTime && !steps_suit_direction(cell, count, window)) break;
  }
  return count;
}

}  // namespace lyapscan::kernel
