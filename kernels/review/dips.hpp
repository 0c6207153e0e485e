// How deep the variables dip, and whether they come back: the evidence for a heteroclinic cycle.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/outputs/state_range.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/verdict/heteroclinic.hpp"

namespace lyapscan::kernel {

// At the end of a block, before its range is cleared.
LYAPSCAN_COLD void note_dips(const Cell& cell) {
  const Scalar deep(2e-9);  // kDeepDip, as a share of the peak
  constexpr double kShallower = 0.9;
  DipRows& dips = cell.record.dips;
  Outputs& block = cell.record.statistics.window;
  bool all_deep = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar low = block.get<StateMin>().bound[i].get();
    const Scalar high = block.get<StateMax>().bound[i].get();
    const Scalar peak = cell.record.units.peak[i].get();
    const Scalar least = high < Scalar(0) ? -high : low;
    const auto depth_of = [&](const Scalar& size) { return log_size(to_big(peak) / to_big(size)); };
    StoredDip& dip = dips.present[i];
    const Scalar now = abs(cell.record.orbit.state[i].get());
    all_deep = all_deep && now <= deep * peak;
    if (is_angle(i) || !(least > Scalar(0))) continue;
    if (now <= least || (now <= deep * peak && max(high, -low) > deep * peak))
      dips.falling = dips.falling | U64(1) << i;
    if (contains(dips.falling, i) && least < deep * peak && depth_of(least) > dip.depth) {
      dip.depth = depth_of(least);
      dip.time = cell.record.orbit.time;
    }
    if (dip.depth > 0 && depth_of(now) < dip.depth - kDeepDip / 2) {
      if (dips.first[i].depth == 0) copy_rows(dip, dips.first[i]);
      dips.irregular = dips.irregular || dip.depth < kShallower * dips.latest[i].depth;
      copy_rows(dip, dips.latest[i]);
      dip.depth = 0;
      dips.falling = dips.falling & ~(U64(1) << i);
    }
    if (now > deep * peak) dips.falling = dips.falling | U64(1) << i;
  }
  // After a map's outbreak all can crash, to a depth that is as random as the outbreak's size.
  if (!Model::kFlow && all_deep) dips.irregular = true;
}

// Whether a variable has come back from a deep dip.
LYAPSCAN_COLD bool has_recovered(const Cell& cell) {
  bool recovered = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) recovered =
      recovered || cell.record.dips.first[i].depth > 0;
  return recovered;
}

// The cycle lies where the dipping variables are zero, and they must stay so there.
LYAPSCAN_COLD bool shows_heteroclinic_cycle(const Cell& cell) {
  const DipRows& dips = cell.record.dips;
  bool grow = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (dips.latest[i].depth == 0) continue;
    const State on_face = without(cell.record.orbit.state.get(), U64(1) << i);
    if (cell.linearise(on_face, cell.record.orbit.time).value[i] != Scalar(0)) return false;
    const Dip latest = {dips.latest[i].depth, dips.latest[i].time};
    if (dips_stay_level({dips.first[i].depth, dips.first[i].time}, latest)) continue;
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
      grow = grow || dips_grow_with_time({dips.first[j].depth, dips.first[j].time}, latest, i == j);
    }
  }
  return grow && !dips.irregular;
}

}  // namespace lyapscan::kernel
