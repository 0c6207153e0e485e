// What becomes of a cohort, by the logarithm of its size over the peak at the edges of the blocks.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

enum class Fate { kPresent, kFades, kLingers, kClimbs };

// Cohorts that take turns cross each other, so a climb may fill only a part of the series.
LYAPSCAN_COLD bool has_climbed(const Series& log_share) {
  constexpr int kBlocks = 4;
  int start = log_share.first;
  LYAPSCAN_ROLLED for (int edge = start + 1; edge <= log_share.last; ++edge) {
    const double before = log_share.at[edge - 1];
    if (!(before < kVeryRare && log_share.at[edge] > before)) start = edge;
    if (edge - start >= kBlocks && log_share.at[start] - log_share.at[edge] < kVeryRare)
      return true;
  }
  return false;
}

LYAPSCAN_COLD Fate fate_of_cohort(const Series& log_share) {
  if (log_share.last < kFewestBlocks) return Fate::kPresent;
  if (has_climbed(log_share)) return Fate::kClimbs;
  Series lately = log_share;
  lately.first = log_share.last - log_share.last / 4;
  if (!(lately.greatest() < kVeryRare)) return Fate::kPresent;
  const int direction = log_share.direction(lately.first);
  if (fades(log_share) || direction < 0) return Fate::kFades;
  return direction > 0 || estimate(log_share).sign == Sign::kPositive ? Fate::kClimbs
                                                                      : Fate::kLingers;
}

}  // namespace lyapscan::kernel
