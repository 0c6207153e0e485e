// Tells that an explicit method is held back by stability, and not by accuracy. Its step is then as
// long as the fastest decay allows, while the state hardly moves (Shampine and Gear, SIAM Review
// 21, 1979). Such a cell starts again with implicit steps, so that all of its window is measured by
// one method.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/shooting/equilibrium.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool may_turn_implicit(const Cell& cell) {
  return Model::kFlow && !kImplicit && cell.plan.stiff_cells == StiffCells::kFound;
}

// Whether an implicit step of order 4 could be `gain` times as long as the present one, at the
// point where the last launch has ended. It leaves the Jacobian of that point in the scratch.
LYAPSCAN_COLD bool creeps(const Cell& cell, double gain) {
  const Record& record = cell.record;
  const Scalar little(sqrt(sqrt(cell.plan.tolerance)) / gain / record.segment.step);
  const State x = record.segment.state.get();
  const Linearisation& there = cell.linearise(x, record.segment.start + record.segment.elapsed);
  bool slow = there.finite && !there.out_of_range;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar size =
        is_population(i) ? x[i] : abs(x[i]) + record.units.peak[i].get() * Scalar(0.25);
    slow = slow && abs(there.value[i]) <= little * size;
  }
  return slow;
}

// Runs after each launch of a segment. The point at which that has ended stands for all of its
// steps.
LYAPSCAN_COLD bool is_held_back(const Cell& cell) {
  constexpr double kFirstSteps = kHeldSteps / 5;  // most cells end sooner, and are not looked at
  Record& record = cell.record;
  const double steps = record.orbit.steps + record.segment.steps;
  const double latest = steps - record.orbit.judged_steps;
  if (steps < kFirstSteps || latest <= 0) return false;
  record.orbit.judged_steps = steps;

  if (creeps(cell, kClearGain) &&
      fastest_rate(cell.scratch.linearisation.jacobian) * record.segment.step > 1)
    record.orbit.held_steps = record.orbit.held_steps + latest;
  return record.orbit.held_steps > max(steps / 2, +kHeldSteps);
}

}  // namespace lyapscan::kernel
