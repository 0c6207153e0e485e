// Telling that an explicit method is held back by stability rather than accuracy: its step is as
// long as the fastest decay allows, while the state hardly moves (Shampine and Gear, SIAM Review
// 21, 1979).
#pragma once

#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/equilibrium.hpp"
#include "kernels/review/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool may_turn_implicit(const Cell& cell) {
  return Model::kFlow && !kImplicit && cell.plan.stiff_cells == StiffCells::kFound;
}

// The cell starts again, so that all of its window is measured by one method.
LYAPSCAN_FN Stage hand_to_implicit_pass(Cell& cell) {
  cell.set_status(status_of({Pass::kImplicit, Task::kStart}));
  return Stage::kStart;
}

// Whether, where the last launch ended, an implicit step of order 4 could move the state `gain`
// times as far. Leaves the Jacobian there in the scratch.
LYAPSCAN_COLD bool creeps(const Cell& cell, double gain) {
  const Record& record = cell.record;
  const Scalar little(sqrt(sqrt(cell.plan.tolerance)) / gain / record.leg.step);
  const State x = record.leg.state.get();
  const Linearisation& there = cell.linearise(x, record.leg.start + record.leg.elapsed);
  bool slow = there.finite && !there.out_of_range;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar size =
        is_positive(i) ? x[i] : abs(x[i]) + record.units.peak[i].get() * Scalar(0.25);
    slow = slow && abs(there.value[i]) <= little * size;
  }
  return slow;
}

// After each launch along the orbit. The point at which it ended stands for all of its steps.
LYAPSCAN_COLD bool is_held_back(const Cell& cell) {
  // Fewer steps are not worth another method; nor are the first few looked at.
  constexpr double kManySteps = 1e4, kFirstSteps = 2e3;
  constexpr double kClearGain = 64;
  Record& record = cell.record;
  const double steps = record.orbit.steps + record.leg.steps;
  const double latest = steps - record.orbit.judged_steps;
  if (steps < kFirstSteps || latest <= 0) return false;
  record.orbit.judged_steps = steps;

  if (creeps(cell, kClearGain) &&
      fastest_rate(cell.scratch.linearisation.jacobian) * record.leg.step > 1)
    record.orbit.held_steps = record.orbit.held_steps + latest;
  return record.orbit.held_steps > max(steps / 2, +kManySteps);
}

}  // namespace lyapscan::kernel
