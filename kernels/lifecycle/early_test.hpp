// The early test for a torus, which kernels/lifecycle/schedule.hpp describes. It follows the same
// orbit as the transient would, so a cell that fails it simply goes on with that.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/outputs/state_range.hpp"

namespace lyapscan::kernel {

// Kept points come from the end of the run. Forcing that changes later could end a torus.
LYAPSCAN_FN bool has_room_for_early_test(const Cell& cell) {
  const Plan& plan = cell.plan;
  const Schedule whole = {plan, false};
  return kHasEarlyTest && plan.early_exit != 0 && plan.keep == 0 && whole.blocks() == kMaxBlocks &&
         cell.record.forcing.steady_from == 0 &&
         early_test_boundary_time(kEarlyTestBlocks) <= whole.warm_up_start();
}

// A variable that ends the warm-up at an end of its range is probably still on its way, as to a
// weakly attracting equilibrium. Newton's method finds that much sooner than the test would fail.
LYAPSCAN_COLD bool is_still_drifting(const Cell& cell) {
  Record& record = cell.record;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar low = record.statistics.window.get<StateMin>().bound[i].get();
    const Scalar high = record.statistics.window.get<StateMax>().bound[i].get();
    const Scalar now = record.orbit.state[i].get();
    if (low < high && !(low < now && now < high)) return true;
  }
  return false;
}

// The next boundary will open a new window.
LYAPSCAN_FN void forget_window(OrbitRows& orbit) {
  orbit.boundary = -1;
  orbit.average_last = 0;
  orbit.early_end = EarlyEnd::kNone;
}

LYAPSCAN_FN void end_early_test(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  orbit.is_in_early_test = false;
  orbit.phase = Phase::kTransient;
  forget_window(orbit);
}

}  // namespace lyapscan::kernel
