// The early test for a torus, which kernels/lifecycle/schedule.hpp describes. It follows the same
// orbit as the transient would, so a cell that fails it simply goes on with that.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// Kept points come from the end of the run. Forcing that changes later could end a torus.
LYAPSCAN_FN bool has_room_for_early_test(const Cell& cell) {
  const Plan& plan = cell.plan;
  const Schedule whole = {plan, false};
  return kHasEarlyTest && plan.early_exit != 0 && plan.keep == 0 && whole.blocks() == kMaxBlocks &&
         cell.record.forcing.steady_from == 0 &&
         early_test_boundary_time(kEarlyTestBlocks) <= whole.warm_up_start();
}

LYAPSCAN_FN void end_early_test(const Cell& cell) {
  OrbitRows& orbit = cell.record.orbit;
  orbit.is_in_early_test = false;
  orbit.phase = Phase::kTransient;
  orbit.boundary = -1;
  orbit.average_last = 0;
  orbit.early_end = EarlyEnd::kNone;
}

}  // namespace lyapscan::kernel
