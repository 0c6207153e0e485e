// What becomes of a cohort, by the logarithm of its size over the peak at the edges of the blocks.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

enum class Fate { kPresent, kFades, kLingers, kClimbs };

LYAPSCAN_COLD Fate fate_of_cohort(const Series& log_share) {
  if (log_share.last < kFewestBlocks) return Fate::kPresent;
  Series lately = log_share;
  lately.first = log_share.last - log_share.last / 4;
  if (!(lately.greatest() < kVeryRare)) return Fate::kPresent;
  const int direction = log_share.direction(lately.first);
  if (fades(log_share) || direction < 0) return Fate::kFades;
  return direction > 0 || estimate(log_share).sign == Sign::kPositive ? Fate::kClimbs
                                                                      : Fate::kLingers;
}

}  // namespace lyapscan::kernel
