// Whether a chaotic orbit may stop before the end of its window, because its largest exponent is as
// accurate as the study asks.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// A short window cannot show a trend. So a variable must give no sign of one: it has had no deep
// dip, has not fallen by a factor of e, and neither end of its range has moved one way throughout.
LYAPSCAN_COLD bool shows_no_trend(const Window& window, int i) {
  const auto moves_one_way = [&](const Series& end) {
    return end.direction(end.first) != 0 &&
           abs(end.change()) > kNoticeableDrift * window.last_range(i);
  };
  const VariableHistory& variable = window.variables[i];
  const BoundaryValues& greatest = variable.to_zero.log_greatest;
  const bool is_absent = greatest[1] == -infinity<double>();
  return is_absent || variable.is_angle ||
         (!variable.was_deep && greatest[window.last] > greatest[1] - 1 &&
          !moves_one_way(window.low(i)) && !moves_one_way(window.high(i)));
}

// The error is itself estimated from few blocks, and a cell stops just when that estimate is low.
// The variance of Student's distribution makes up for it.
LYAPSCAN_FN double caution_after(int blocks) { return sqrt((blocks - 1.0) / (blocks - 3.0)); }

LYAPSCAN_COLD bool meets_target_error(const Window& window, double target) {
  if (window.last < kFewestBlocksForTarget) return false;
  const Series growth = window.growth(0);
  const Estimate first = estimate(growth);
  if (growth.direction(0) <= 0 || first.sign != Sign::kPositive ||
      caution_after(window.last) * first.error > target * window.length())
    return false;
  // The sign of the second exponent tells chaos from hyperchaos.
  if (window.direction_count > 1 && estimate(window.growth(1)).sign == Sign::kUnknown) return false;
  LYAPSCAN_ROLLED for (int i = 0; i < window.variable_count; ++i) {
    if (!shows_no_trend(window, i)) return false;
  }
  return true;
}

}  // namespace lyapscan::kernel
