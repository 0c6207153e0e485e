// The review of one cell between sweeps. It takes no steps: it does a little linear algebra,
// gathers evidence for a verdict, and asks for the next leg.
//
//   start -> round -> attempts -> (probe -> attempts) -> round -> ... -> conclusion, or a doubling
//   attempt: Newton's method -> least period -> survey -> verdict on the cycle
#pragma once

#include "kernels/cell/arena.hpp"
#include "kernels/cell/cells.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/review/candidate.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/collapse.hpp"
#include "kernels/review/conclude.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/keep_cycle.hpp"
#include "kernels/review/legs.hpp"
#include "kernels/review/newton.hpp"
#include "kernels/review/rotation.hpp"
#include "kernels/review/rounds.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/stiffness.hpp"
#include "kernels/review/survey.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN Stage go_on_without_cycle(Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  if (orbit.probe_due) return start_probe(cell);
  return orbit.phase == Phase::kEnd ? conclude(cell) : start_round(cell);
}

// A constant may have underflowed to 0 in the fast pass.
LYAPSCAN_FN Stage enter_wide_pass(const Cell& cell) {
  prepare_constants(cell, cell.record.constants);
  return Stage::kAttemptsFailed;
}

// Returns the stage that comes next. Those that a model cannot reach are left out of its kernel.
LYAPSCAN_FN Stage run_stage(Cell& cell, Stage stage) {
  constexpr bool kFlow = Model::kFlow;
  // clang-format off
  switch (stage) {
    case Stage::kStart:                 return start_cell(cell);
    case Stage::kWidePassEntered:       return enter_wide_pass(cell);
    case Stage::kRoundEnded:            return end_round(cell);
    case Stage::kRoundReplayed:         return kFlow ? stage : end_replay(cell);
    case Stage::kCollapseWatched:       return kMayCollapse ? end_collapse_leg(cell) : stage;
    case Stage::kProbeEnded:            return end_probe(cell);
    case Stage::kNextAttempt:           return next_attempt(cell);
    case Stage::kNewtonLapEnded:        return end_newton_lap(cell);
    case Stage::kCandidateRefined:      return take_refined_candidate(cell);
    case Stage::kRoundedPointTried:     return kFlow ? stage : keep_rounded_point(cell);
    case Stage::kNextPeriod:            return next_period(cell);
    case Stage::kDivisorRefined:        return take_refined_divisor(cell);
    case Stage::kLongerPeriod:          return look_for_longer_period(cell);
    case Stage::kEquilibriumFound:      return kFlow ? survey_equilibrium(cell) : stage;
    case Stage::kSurveyEnded:           return end_survey(cell);
    case Stage::kMultipliers:           return judge_surveyed_cycle(cell);
    case Stage::kCycleReplayed:         return end_cycle_replay(cell);
    case Stage::kAttemptsFailed:        return go_on_without_cycle(cell);
    case Stage::kReturnsCounted:        return kFlow && kCanWind ? end_counting(cell) : stage;
    case Stage::kWound:                 return kCanWind ? end_winding(cell) : stage;
    case Stage::kDone:                  break;
  }
  // clang-format on
  return stage;
}

// For a cell whose task has just been launched.
LYAPSCAN_FN void review(const Launch& launch, int column) {
  Working<Scratch> scratch(launch, column);
  Record& record = record_of(launch, column);
  const Task task = Queue::at(launch.status[column] / kRanks).task;
  Cell cell = {{launch, column},
               task == Task::kStart ? launch.plan : plan_of_cell(launch.plan, record.orbit),
               record,
               scratch.value};
  if (is_sweep(task) && !is_lap(task) && record.leg.winds == 0 && may_turn_implicit(cell) &&
      is_held_back(cell)) {
    hand_to_implicit_pass(cell);
    return;
  }
  if (is_sweep(task) && leg_end(cell, task) == LegEnd::kUnfinished) return;
  Stage stage = task == Task::kStart ? Stage::kStart : cell.record.orbit.stage;
  while (!cell.waiting) stage = run_stage(cell, stage);
  cell.record.orbit.stage = stage;
}

}  // namespace lyapscan::kernel
