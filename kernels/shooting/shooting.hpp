// Shooting confirms a cycle by Newton's method on a Poincare section. It is a procedure with state
// of its own, which the life cycle calls in the stage kShooting. Each attempt goes as follows.
//
//   close return -> Newton's method -> least period -> survey -> multipliers -> classifier
//
// A confirmed cycle ends the cell, with exponents that have no statistical error.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/shooting/candidate.hpp"
#include "kernels/shooting/equilibrium.hpp"
#include "kernels/shooting/keep_cycle.hpp"
#include "kernels/shooting/newton.hpp"
#include "kernels/shooting/rows.hpp"
#include "kernels/shooting/survey.hpp"

namespace lyapscan::kernel {

// `lag` is that of a close return, or 0 if there was none. A flow's equilibrium needs none.
LYAPSCAN_FN void begin_shooting(const Cell& cell, int lag, Attempt first) {
  ShootingRows& rows = cell.record.shooting;
  rows.step = ShootingStep::kNextAttempt;
  rows.candidate.suggested = lag;
  rows.candidate.attempt = first;
  rows.candidate.is_bent = false;
  if (Model::kFlow && lag > 0) rows.candidate.level = cell.record.level;
}

// Takes one step, and returns the next.
LYAPSCAN_FN ShootingStep take_shooting_step(Cell& cell, ShootingStep step) {
  constexpr bool kFlow = Model::kFlow;
  // clang-format off
  switch (step) {
    case ShootingStep::kNextAttempt:       return next_attempt(cell);
    case ShootingStep::kNewtonLapEnded:    return end_newton_lap(cell);
    case ShootingStep::kCandidateRefined:  return take_refined_candidate(cell);
    case ShootingStep::kRoundedPointTried: return kFlow ? step : keep_rounded_point(cell);
    case ShootingStep::kNextPeriod:        return next_period(cell);
    case ShootingStep::kDivisorRefined:    return take_refined_divisor(cell);
    case ShootingStep::kEquilibriumFound:  return kFlow ? survey_equilibrium(cell) : step;
    case ShootingStep::kSurveyEnded:       return end_survey(cell);
    case ShootingStep::kMultipliers:       return judge_surveyed_cycle(cell);
    case ShootingStep::kCycleReplayed:     return end_cycle_replay(cell);
    default:                               return step;
  }
  // clang-format on
}

LYAPSCAN_FN Outcome look_for_cycle(Cell& cell) {
  ShootingStep step = cell.record.shooting.step;
  while (!cell.waiting && step < ShootingStep::kNoCycle) step = take_shooting_step(cell, step);
  cell.record.shooting.step = step;
  if (cell.waiting) return Outcome::kWaiting;
  return step == ShootingStep::kConfirmed ? Outcome::kClassified : Outcome::kReady;
}

}  // namespace lyapscan::kernel
