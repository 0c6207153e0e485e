// Year classes that die out. In a species that breeds once, a cohort moves on to the next variable
// at every step, so it can vanish while no variable does (Bulmer, Am. Nat. 111, 1977). The same
// variables sorted by size follow the cohorts, wherever each happens to be.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/verdict/cohort.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

struct Cohorts {
  U64 classes = 0;      // a bit for each variable that they pass through
  bool fade = false;    // one of them does
  bool linger = false;  // one is very rare, and does not fade
  bool climb = false;   // one has been on its way up from there
};

LYAPSCAN_FN double log_peak(const Cell& cell, int i) {
  return log_size(to_big(cell.record.units.peak[i].get()));
}

// The populations that were both common and very rare of late, and that others can fill when empty.
LYAPSCAN_COLD U64 age_classes(const Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  const EdgeRows& last = cell.record.history[orbit.edge];
  U64 classes = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const double rare = log_peak(cell, i) + kVeryRare;
    if (!is_positive(i) || !(last.log_level[i] > rare) || log_size(Big(last.low[i])) > rare)
      continue;
    // A flow's cohorts are moved by its events.
    if (Model::kFlow ||
        cell.linearise(without(orbit.state.get(), U64(1) << i), orbit.time).value[i] != Scalar(0))
      classes |= U64(1) << i;
  }
  return classes;
}

// At each edge the least of the variables in `left`, which is then taken out.
LYAPSCAN_COLD Series take_rarest(const Cell& cell, Array<U64, kMaxBlocks + 1>& left) {
  Series rarest;
  rarest.first = 0;
  rarest.last = cell.record.orbit.edge;
  LYAPSCAN_ROLLED for (int edge = 0; edge <= rarest.last; ++edge) {
    const auto& shares = cell.record.history[edge].log_share;
    int least = -1;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      if (contains(left[edge], i) && (least < 0 || shares[i] < shares[least])) least = i;
    }
    rarest.at[edge] = shares[least];
    left[edge] &= ~(U64(1) << least);
  }
  return rarest;
}

LYAPSCAN_COLD Cohorts find_cohorts(const Cell& cell) {
  Cohorts cohorts;
  if constexpr (kMayHaveCohorts) {
    cohorts.classes = age_classes(cell);
    Array<U64, kMaxBlocks + 1> left;
    LYAPSCAN_ROLLED for (int edge = 0; edge <= kMaxBlocks; ++edge) left[edge] = cohorts.classes;
    // The commonest lives, however low it dips.
    while ((left[0] & (left[0] - 1)) != 0) {
      const Fate fate = fate_of_cohort(take_rarest(cell, left));
      cohorts.fade = cohorts.fade || fate == Fate::kFades;
      cohorts.linger = cohorts.linger || fate == Fate::kLingers;
      cohorts.climb = cohorts.climb || fate == Fate::kClimbs;
    }
  }
  return cohorts;
}

}  // namespace lyapscan::kernel
