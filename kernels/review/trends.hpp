// What the variables did over the window: which fade, dip, recover or still drift.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/results.hpp"
#include "kernels/review/accuracy.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/cohorts.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/history.hpp"
#include "kernels/verdict/series.hpp"
#include "kernels/verdict/window.hpp"

namespace lyapscan::kernel {

// A forced orbit can rest for long between kicks.
LYAPSCAN_FN bool moves(const Cell& cell, const History& history, int i) {
  if (forcing_of(cell) == Forcing::kNone) return history.last_range(i) > 0;
  const int first = cell.record.orbit.edge / 2 + 1;
  const double high = history.high(i, first).greatest();
  const double noise = Model::kFlow ? cell.plan.tolerance : accuracy(cell.plan).resting;
  return cell.record.forcing.period > cell.plan.duration / 2 ||
         high - history.low(i, first).least() > noise * abs(high);
}

// Whether one fading variable keeps gaining on a larger one. Where only their ratio counts, the
// fall may end when it has caught up.
LYAPSCAN_COLD bool catches_up(const History& history, U64 fading) {
  constexpr double kLeastGain = 1;  // logarithmic, over half the window
  bool gains = false;
  LYAPSCAN_ROLLED for (int pair = 0; pair < kN * kN; ++pair) {
    if (!contains(fading, pair / kN) || !contains(fading, pair % kN)) continue;
    Series gap = history.log_level(pair / kN);
    const Series smaller = history.log_level(pair % kN);
    LYAPSCAN_ROLLED for (int edge = gap.first; edge <= gap.last; ++edge) gap.at[edge] -=
        smaller.at[edge];
    gains = gains || (gap.last >= kFewestBlocks && gap.at[gap.last] > 0 &&
                      gap.direction(gap.last / 2) < 0 && gap.change(2) < -kLeastGain);
  }
  return gains;
}

// Whether a fading population was thrown so low that no rate of growth shows in its logarithm. One
// that falls there by itself has the multiplier 0 in the limit.
LYAPSCAN_COLD bool is_lost_in_crash(const Cell& cell, const Linearisation& limit, U64 fading) {
  bool lost = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar x = cell.record.orbit.state[i].get();
    lost = lost || (contains(fading, i) && is_positive(i) && x != Scalar(0) &&
                    log_size(to_big(x)) < kGone && limit.jacobian[i][i] != Scalar(0));
  }
  return lost;
}

// The range must have been reported.
LYAPSCAN_COLD Trends find_trends(const Cell& cell) {
  constexpr double kDip = 1e-6;          // of the greatest value
  constexpr double kBelowDouble = -700;  // a logarithm, below the peak
  const History history(cell);

  const Cohorts cohorts = find_cohorts(cell);
  Trends trends;
  trends.cohort_fades = cohorts.fade;
  bool long_dip = cohorts.climb || (cohorts.fade && cohorts.linger);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Series level = history.log_level(i);
    if (fades(level)) {
      trends.fading |= U64(1) << i;
      continue;
    }
    trends.moving = trends.moving || moves(cell, history, i);
    trends.drifting = trends.drifting || history.range_drifts(i);
    const double top = log_peak(cell, i);
    if (!is_positive(i)) {
      // It has no relative length, so its climb out of a long dip would pass for chaos.
      const double lowest = level.least();
      if (lowest - top < kVeryRare && level.at[level.last] - lowest > -kVeryRare &&
          is_finite(lowest))
        long_dip = trends.drifting = true;
      continue;
    }
    const bool rising = level.last > 1 && level.direction(level.last - 1) > 0;
    long_dip = long_dip || level.least() - top < kBelowDouble ||
               (level.at[level.last] - top < kVeryRare && rising);
    // Its dips are the gaps that the missing cohorts leave.
    if (cohorts.fade && contains(cohorts.classes, i)) continue;
    trends.recovering = trends.recovering ||
                        log_size(to_big(cell.record.orbit.state[i].get())) - top < kBelowDouble;
    const bool only_grows = level.last > 1 && level.direction(level.first) > 0;
    trends.dipped = trends.dipped || (!only_grows && cell.result(kResult.lowest + i) <=
                                                         kDip * cell.result(kResult.highest + i));
  }
  trends.recovering = trends.recovering || long_dip;
  // While one population is away for whole blocks, another's decline proves nothing, and so neither
  // do the exponents.
  if (long_dip && (trends.fading != 0 || cohorts.fade)) {
    trends.fading = 0;
    trends.drifting = true;
  }
  // One that faded in the last window is measured in fixed units, so its recovery would pass for
  // chaos.
  if ((cell.record.orbit.fading & ~trends.fading) != 0) trends.drifting = true;
  return trends;
}

}  // namespace lyapscan::kernel
