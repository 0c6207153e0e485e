// From a close return to a cycle: refines the lag that the return has suggested, and finds its
// least period.
#pragma once

#include "kernels/classify/cycle.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/shooting/accuracy.hpp"
#include "kernels/shooting/equilibrium.hpp"
#include "kernels/shooting/newton.hpp"
#include "kernels/shooting/poincare_map.hpp"
#include "kernels/shooting/rows.hpp"
#include "kernels/shooting/survey.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool is_of_equilibrium(Attempt attempt) {
  return attempt == Attempt::kAttractingEquilibrium || attempt == Attempt::kRestingEquilibrium;
}

// These attempts come last. They look for an orbit that rests on a cycle which does not attract it.
LYAPSCAN_FN bool is_at_rest(Attempt attempt) {
  return attempt == Attempt::kRestingEquilibrium || attempt == Attempt::kRestingCycle;
}

LYAPSCAN_FN bool is_worth_trying(const Cell& cell, Attempt attempt) {
  const bool last = cell.record.orbit.phase == Phase::kEnd;
  if (!can_have_cycle(cell) || (!last && (cell.plan.early_exit == 0 || is_at_rest(attempt))))
    return false;
  if (is_of_equilibrium(attempt)) return Model::kFlow && !cell.is_stroboscopic();
  return cell.record.shooting.candidate.suggested > 0 && !laps_are_overdrawn(cell);
}

LYAPSCAN_COLD ShootingStep refine_candidate(Cell& cell, const State& guess) {
  const int lag = cell.record.shooting.candidate.lag;
  const double close = accuracy(cell.plan, Model::kFlow && lag > 0).candidate;
  // The dynamics is far from linear between an equilibrium and an orbit that still switches.
  const bool switches = kHybrid && lag == 0 && cell.record.segment.switches.count > 0;
  const bool last = cell.record.orbit.phase == Phase::kEnd && !switches;
  return start_newton(cell, guess, lag, last ? kLastReach : min(100 * close, +kLastReach),
                      ShootingStep::kCandidateRefined);
}

LYAPSCAN_COLD ShootingStep next_attempt(Cell& cell) {
  CandidateRows& candidate = cell.record.shooting.candidate;
  Attempt attempt = candidate.attempt;
  while (attempt != Attempt::kNone && !is_worth_trying(cell, attempt)) {
    attempt = Attempt(int(attempt) + 1);
  }
  if (attempt == Attempt::kNone) return ShootingStep::kNoCycle;

  candidate.attempt = Attempt(int(attempt) + 1);
  candidate.lag = is_of_equilibrium(attempt) ? 0 : candidate.suggested;
  candidate.period = 0;
  candidate.at_rest = is_at_rest(attempt);
  if (!is_equilibrium(candidate.lag)) {
    const State start = start_of_laps(cell, 3 * cell.record.recurrence.close_enough);
    // An orbit that alternates may miss the plane on every second loop, so one return may hold two
    // loops. A lap counts its returns by time, so doubling an odd lag lets the single loop be tried
    // as a divisor.
    if (Model::kFlow && !cell.is_stroboscopic() && candidate.lag % 2 == 1) {
      candidate.lag = 2 * candidate.lag;
      candidate.return_time = candidate.return_time / 2;
    }
    return refine_candidate(cell, start);
  }

  const State x = cell.record.orbit.state.get();
  cell.set_modes(cell.record.orbit.modes);
  candidate.time = cell.record.orbit.time;
  candidate.euler_step = choose_euler_step(cell, x, candidate.time);
  return refine_candidate(cell, x);
}

LYAPSCAN_FN bool same_state(const State& a, const State& b) {
  bool same = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) same = same && a[i] == b[i];
  return same;
}

// Rounding leaves several neighbouring points that return exactly. If a round number is among them
// it is the true one, as 1/2 is for the logistic map at r = 2, where only it has the multiplier 0.
LYAPSCAN_COLD ShootingStep try_rounded_point(Cell& cell) {
  constexpr int kShortCycle = 8;
  const CandidateRows& candidate = cell.record.shooting.candidate;
  if (Model::kFlow || candidate.lag > kShortCycle) return ShootingStep::kNextPeriod;
  State point = candidate.point.get();
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar spread =
        point[i] * Scalar(0x1p8 + 1);  // Veltkamp's split drops the last eight bits
    point[i] = spread - (spread - point[i]);
  }
  if (same_state(point, candidate.point.get())) return ShootingStep::kNextPeriod;
  shoot(cell, point, candidate.lag);
  return ShootingStep::kRoundedPointTried;
}

LYAPSCAN_COLD ShootingStep keep_rounded_point(const Cell& cell) {
  Record& record = cell.record;
  if (end_lap(cell, Task::kShoot) &&
      same_state(record.segment.state.get(), record.shooting.shorter.start.get())) {
    record.shooting.candidate.point = record.segment.state;
  }
  return ShootingStep::kNextPeriod;
}

// The survey of a flow's cycle costs about ten shots. The last shot may already show what the
// classifier would say, which is that the cycle repels, or attracts too weakly for the orbit's
// distance. A shot's derivative is rough, so at the end of a window the survey always decides.
LYAPSCAN_COLD bool loop_would_be_refused(const Cell& cell) {
  constexpr double kShotError = 0.05;  // of a multiplier
  const CandidateRows& candidate = cell.record.shooting.candidate;
  if (!Model::kFlow || candidate.lag == 0 || candidate.at_rest ||
      cell.record.orbit.phase == Phase::kEnd || section_dimension(cell) == 0)
    return false;
  const double radius = least_spectral_radius(traces_of_derivative(cell), section_dimension(cell));
  const Convergence state = candidate.convergence;
  const double needed = state.returns ? 0 : candidate.nonlinearity / kNearlyLinear;
  return 1 - radius + kShotError < needed;
}

LYAPSCAN_COLD ShootingStep take_refined_candidate(Cell& cell) {
  CandidateRows& candidate = cell.record.shooting.candidate;
  const NewtonRows& newton = cell.record.shooting.newton;
  const Convergence state = candidate.convergence = newton.convergence;
  candidate.at_rest = candidate.at_rest || state.exact;
  if (!state.converged) return ShootingStep::kNextAttempt;
  candidate.point = newton.point;
  candidate.nonlinearity = newton.nonlinearity;
  return loop_would_be_refused(cell) ? ShootingStep::kNextAttempt : try_rounded_point(cell);
}

// The lag may be a multiple of the least period, so each divisor after which the last shot came
// close is refined in turn, and the lag itself comes last.
LYAPSCAN_COLD ShootingStep next_period(Cell& cell) {
  CandidateRows& candidate = cell.record.shooting.candidate;
  const ShorterPeriodRows& shorter = cell.record.shooting.shorter;
  candidate.period = is_equilibrium(candidate.lag) ? 0 : int(shorter.period);
  candidate.is_suggested = true;
  if (candidate.period == candidate.lag) return start_survey(cell, candidate.point.get());
  return start_newton(cell, candidate.point.get(), candidate.period, accuracy(cell.plan).candidate,
                      ShootingStep::kDivisorRefined);
}

// Whether a shorter cycle lies where the suggested one does, in units of the sizes on this lap. The
// cell's own units may stem from a large first outbreak, and would hide that two cycles coexist.
LYAPSCAN_COLD bool is_beside_candidate(const Cell& cell) {
  const Record& record = cell.record;
  const Accuracy limits = accuracy(cell.plan);
  State gap = plus_multiple(record.shooting.newton.point.get(), Scalar(-1),
                            record.shooting.candidate.point.get());
  Model::centre(gap, cell.constants());
  bool beside = true;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    beside = beside && abs(gap[i]) <= fma(record.level[i].get(), Scalar(limits.candidate),
                                          record.units.scale[i].get() * Scalar(limits.settled));
  }
  return beside;
}

LYAPSCAN_COLD ShootingStep take_refined_divisor(Cell& cell) {
  const NewtonRows& newton = cell.record.shooting.newton;
  const Convergence state = newton.convergence;
  cell.record.shooting.candidate.is_suggested = state.returns;
  const bool found = state.converged && newton.nonlinearity <= kNearlyLinear &&
                     (!Model::kFlow || is_beside_candidate(cell));
  return found ? start_survey(cell, newton.point.get()) : look_for_longer_period(cell);
}

}  // namespace lyapscan::kernel
