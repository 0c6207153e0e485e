// The last `keep` points of a map or of the stroboscopic map, or a flow's trace. They
// go straight into the results, as a ring that the life cycle puts in order.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/results.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct KeptPointsRows {
  Slot from;      // the earliest time to keep
  Slot count;     // so far
  Slot on_cycle;  // not 0 while a flow's survey keeps its points
};

// Takes the next place in the ring, and returns its first row.
LYAPSCAN_INLINE int next_kept_row(Word& count, const Plan& plan) {
  const int row = kResult.orbit + int(U64(count) % plan.keep) * kN;
  count = count + 1;
  return row;
}

// Takes vectors by value, since a reference would keep them out of registers.
template <class T>
LYAPSCAN_RARE void keep_points(const Cells<T>& cells, LaneOf<T> where, Vector<T> point) {
  const auto wanted = to_lanes(where);
  for (int lane = 0; lane < cells.kLanes; ++lane) {
    if (!contains(cells.active, lane) || wanted[lane] == 0) continue;
    const int first_row =
        next_kept_row(cells.in_lane(lane, cells.record.kept.count), cells.launch.plan);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      write_result(cells.launch, cells.columns[lane], first_row + i, value_in(lane, point[i]));
    }
  }
}

// The time of the sample that follows `count` others, if the plan lists the times.
template <class Lane>
LYAPSCAN_RARE Lane listed_time(const Plan& plan, Lane count) {
  auto lanes = to_lanes(count);
  for (int lane = 0; lane < Traits<Lane>::kLanes; ++lane)
    lanes[lane] = RealOf<Lane>(plan.sample_times[min(int(lanes[lane]), plan.keep - 1)]);
  return from_lanes<Lane>(lanes);
}

// Keeps the samples that are due in a step that began at `start`, in the lanes of `keeping`. Sample
// k, from 1 to `keep`, is at the time origin + k spacing, unless the plan lists the times.
template <class T, class Step>
LYAPSCAN_FN void keep_samples(const Cells<T>& cells, const Step& step, const LaneOf<T>& start,
                              const MaskOf<T>& keeping, double origin, double spacing) {
  using Lane = LaneOf<T>;
  for (Lane count = cells.load(cells.record.kept.count);;) {
    const Lane time = cells.launch.plan.sample_times == nullptr
                          ? fma(count + Lane(1), Lane(spacing), Lane(origin))
                          : listed_time(cells.launch.plan, count);
    const Lane ahead = time - start;
    const Lane reach = fma(time, by_precision<Lane>(1e-14, 1e-6), step.h);  // allows for rounding
    const auto due = keeping && count < Lane(cells.launch.plan.keep) && ahead <= reach;
    if (!any(due)) return;
    keep_points(cells, truth<Lane>(due), step.state_at(widen<T>(min(ahead / step.h, Lane(1)))));
    count = count + truth<Lane>(due);
  }
}

template <class T, bool kOfCycle>
class Keeper : public Observer {
 public:
  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    if (plan.keep == 0) return;
    const Lane from = cells.load(cells.record.kept.from);
    if constexpr (Model::kFlow && !kOfCycle) {
      if (plan.trace != 0) {
        const Lane now = step.stepper.now();
        return keep_samples(cells, step, now, step.taken && now >= from, plan.transient,
                            plan.duration / plan.keep);
      }
    }
    if (Model::kFlow && (!Model::kForced || plan.keep_at_forcing == 0)) return;
    step.at_section([&](const Crossing<T>& at) {
      auto wanted = at.where && (kOfCycle ? cells.load(cells.record.kept.on_cycle) != Lane(0)
                                          : at.time >= from);
      if (!Model::kFlow && Model::kForced && plan.keep_at_forcing != 0) {
        wanted = wanted && divides(max(cells.load(cells.record.forcing.period), Lane(1)), at.time);
      }
      keep_points(cells, truth<Lane>(wanted), at.point);
    });
  }

 private:
  using Lane = LaneOf<T>;
};

template <class T>
struct KeptPoints : Keeper<T, false> {};
template <class T>
struct CyclePoints : Keeper<T, true> {};

}  // namespace lyapscan::kernel
