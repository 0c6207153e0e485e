// Newton's method for a fixed point of P^p, the p-th return to the section (Parker and Chua,
// Practical Numerical Algorithms for Chaotic Systems, chapter 5):
//
//   (DP^p(x) - I) dx = x - P^p(x).
//
// Each iteration needs one shot, so a call here does the linear algebra of one and asks for the
// next.
//
// A stiff flow's shots are dear, and most of its cycles attract very strongly. So its first shots
// are rough. Once they have converged, their derivative is kept, and bare shots at the full
// tolerance take the point to the true cycle.
#pragma once

#include "kernels/classify/cycle.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/shooting/accuracy.hpp"
#include "kernels/shooting/equilibrium.hpp"
#include "kernels/shooting/poincare_map.hpp"
#include "kernels/shooting/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_FN bool is_equilibrium(int returns) { return Model::kFlow && returns == 0; }

struct Correction {
  State point;               // where it leads
  U64 dwindling = 0;         // variables on their way to zero
  double size = 0;           // of dx, in the cell's units
  double relative_size = 0;  // the largest |dx_i / x_i| of a population in a deep dip
  bool vanished = false;     // a variable was set to zero
  bool exact = true, returns = true, pointwise = true;  // of the old point, as in Convergence
};

// Solves for the correction dx, and returns it multiplied by `weights`.
LYAPSCAN_COLD Vector<double> newton_step(const Cell& cell, const State& residual,
                                         const State& weights) {
  LinearSystem<>& system = cell.scratch.system;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    system.columns[kN][i] = to_double(residual[i] * weights[i]);
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
      const Scalar entry = cell.record.shooting.monodromy.left[j][i].get();
      system.columns[j][i] = to_double(entry * weights[i] / weights[j]) - (i == j ? 1 : 0);
    }
  }
  system.solve();
  return system.solution();
}

// One correction of Newton's method. Variables that are dying out are set to zero, where their
// cycle lies.
LYAPSCAN_COLD Correction correct(const Cell& cell, const Accuracy& limits) {
  const Record& record = cell.record;
  const Scalar zero(0);
  const State weights = cell.weights();
  const State end = record.segment.state.get();
  Correction next = {record.shooting.newton.point.get()};
  State residual = is_equilibrium(record.shooting.newton.returns)
                       ? record.shooting.newton.residual.get()
                       : plus_multiple(next.point, Scalar(-1), end);
  Model::centre(residual, cell.constants());
  // A population in a deep dip is solved for relative to its own value, which sets its next peak.
  State solving_weights = weights;
  U64 small = 0;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    if (!(to_double(abs(next.point[i]) * weights[i]) < limits.candidate)) continue;
    small |= U64(1) << i;
    if (is_population(i) && next.point[i] != zero) solving_weights[i] = Scalar(1) / next.point[i];
  }
  const Vector<double> step = newton_step(cell, residual, solving_weights);

  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Scalar old = next.point[i];
    const Scalar miss = abs(residual[i]);
    // A variable far below its unit is lost in the linear system; its own multiplier decides.
    const Scalar multiplier = record.shooting.monodromy.left[i][i].get();
    const bool stays_small =
        record.level[i].get() < record.units.peak[i].get() * Scalar(kOutbreakShare);
    const bool dwindles = abs(end[i]) < abs(old) * Scalar(1 - 100 * limits.resting) &&
                          contains(small, i) && stays_small &&
                          abs(fma(multiplier, old, -end[i])) <= miss * Scalar(kVanishingShare);
    next.dwindling |= U64(dwindles) << i;
    next.exact = next.exact && (miss == zero || end[i] == old);
    // A population in a deep dip has not returned just because it is small again.
    const Scalar size = is_population(i) ? abs(old) : record.level[i].get();
    next.returns = next.returns && (dwindles || miss <= size * Scalar(limits.resting));
    next.pointwise = next.pointwise && (dwindles || miss <= abs(old) * Scalar(limits.resting));
    if (old == zero && miss == zero) continue;  // absent, and stays so

    const Scalar moved = old + Scalar(step[i]) / solving_weights[i];
    const bool vanishes = dwindles || abs(moved) <= abs(old) * Scalar(kVanishingShare) ||
                          (is_population(i) && moved < zero);
    next.size += abs(step[i]) * to_double(weights[i] / solving_weights[i]);
    if (is_population(i) && contains(small, i) && !vanishes && old != zero) {
      next.relative_size = max(abs(step[i]), next.relative_size);
    }
    next.point[i] = vanishes ? zero : moved;
    next.vanished = next.vanished || (vanishes && old != zero);
  }
  Model::wrap(next.point, cell.constants());
  return next;
}

// The number of multipliers on the section. A plane across a flow leaves out the flow's own
// direction.
LYAPSCAN_FN int section_dimension(const Cell& cell) {
  const bool on_plane =
      Model::kFlow && cell.record.shooting.newton.returns > 0 && !cell.is_stroboscopic();
  return on_plane ? kN - 1 : kN;
}

// A cycle is accepted only if it attracts and its traces are close to those at the guess. No sum of
// n multipliers inside the unit circle, or of their squares, exceeds n.
LYAPSCAN_FN bool is_hopeless(const Cell& cell, const Traces& traces) {
  const NewtonRows& newton = cell.record.shooting.newton;
  const double most = section_dimension(cell) + 2 * kNearlyLinear;
  return abs(traces.first) > most || abs(traces.square) > most ||
         newton.nonlinearity > 4 * kNearlyLinear;
}

// Whether a variable that was set to zero would grow back. It had then only fallen over one lap.
LYAPSCAN_COLD bool invades(const Cell& cell) {
  const Record& record = cell.record;
  bool grows = false;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    grows = grows || (record.shooting.newton.point[i].get() == Scalar(0) &&
                      record.shooting.newton.guess[i].get() != Scalar(0) &&
                      abs(record.shooting.monodromy.left[i][i].get()) > Scalar(1));
  }
  return grows;
}

// Takes in a shot. True if another is needed.
LYAPSCAN_COLD bool newton_iteration(const Cell& cell, Convergence& state) {
  NewtonRows& newton = cell.record.shooting.newton;
  Accuracy limits = accuracy(cell.plan, Model::kFlow && newton.returns > 0);
  if (is_equilibrium(newton.returns)) {
    // A stiff flow's Euler step is so short that a steady drift could pass for rest.
    constexpr double kDrift = 1e-3;
    limits.resting = min(kDrift * cell.record.shooting.candidate.euler_step / cell.plan.duration,
                         limits.resting);
  }
  const Correction next = correct(cell, limits);
  const Traces traces = traces_of_derivative(cell);
  const bool first = newton.iteration == 0;
  const bool is_rough = kImplicit && newton.shot == Task::kRoughShot;
  if (first) {
    state = is_rough ? Convergence()
                     : Convergence{next.exact, next.returns, next.pointwise, next.returns};
    newton.first_trace = traces.first;
    newton.first_square = traces.square;
  }
  // A guess at rest is taken as it is, because DP - I is singular on a neutral cycle. Its dwindling
  // variables are set to zero, and one more shot then checks that the others still return.
  //
  // A divisor that does not return is refined all the same. Rounding can hold an orbit on two laps
  // of a cycle whose multiplier is negative.
  const bool is_divisor = newton.afterwards == ShootingStep::kDivisorRefined;
  if (state.exact || (cell.record.shooting.candidate.at_rest && (state.returns || !is_divisor))) {
    state.converged = next.returns && !invades(cell);
    newton.point = without(newton.point.get(), next.dwindling);
    return next.returns && next.dwindling != 0;
  }
  newton.nonlinearity =
      abs(traces.first - newton.first_trace) + abs(traces.square - newton.first_square) / 2;
  const bool hopeless = is_hopeless(cell, traces);
  if (newton.returns > 0 && (hopeless || newton.nonlinearity > kNearlyLinear))
    cell.record.shooting.candidate.is_bent = true;
  if (hopeless) {
    state = {};
    return false;
  }
  // Once the corrections stop shrinking they are rounding noise, or the method is diverging.
  const bool dip_moves = next.relative_size > 100 * limits.settled;
  const bool comparable = !first && !next.vanished && !dip_moves && !is_rough;
  if (comparable && !(next.size < newton.last_size)) return false;
  if (!(cell.distance_between(next.point, newton.guess.get()) <= newton.reach)) {
    state = {};
    return false;
  }
  newton.point = next.point;
  newton.last_size = next.vanished || is_rough ? infinity<double>() : next.size;
  state.converged = next.size < limits.settled && !dip_moves && !is_rough;
  if (is_rough && !first && next.size < limits.candidate) newton.shot = Task::kBareShot;
  return !(comparable && next.size < 100 * limits.candidate * limits.settled);
}

LYAPSCAN_FN ShootingStep start_newton_lap(Cell& cell) {
  const NewtonRows& newton = cell.record.shooting.newton;
  if (!is_equilibrium(newton.returns)) shoot(cell, newton.point.get(), newton.returns, newton.shot);
  return ShootingStep::kNewtonLapEnded;
}

LYAPSCAN_COLD ShootingStep restart_newton(Cell& cell, Task shot) {
  NewtonRows& newton = cell.record.shooting.newton;
  newton.point = newton.guess;
  newton.shot = shot;
  newton.iteration = 0;
  newton.nonlinearity = 0;
  return start_newton_lap(cell);
}

// Looks for a point within `reach` of `guess` that comes back after `returns`, then goes on with
// the step `afterwards`.
LYAPSCAN_COLD ShootingStep start_newton(Cell& cell, const State& guess, int returns, double reach,
                                        ShootingStep afterwards) {
  NewtonRows& newton = cell.record.shooting.newton;
  newton.guess = guess;
  newton.returns = returns;
  newton.reach = reach;
  newton.afterwards = afterwards;
  const bool starts_roughly = kImplicit && returns > 0 && !cell.record.shooting.candidate.at_rest &&
                              cell.plan.tolerance < kRoughTolerance;
  return restart_newton(cell, starts_roughly ? Task::kRoughShot : Task::kShoot);
}

// Whether the errors of a rough shot are harmless. They are magnified where a multiplier is near 1.
LYAPSCAN_FN bool contracts_strongly(const Cell& cell) {
  const Traces traces = traces_of_derivative(cell);
  return abs(traces.first) + abs(traces.square) < kNearlyLinear;
}

LYAPSCAN_COLD ShootingStep end_newton_lap(Cell& cell) {
  constexpr int kIterations = 24;  // convergence is only linear next to a bifurcation
  NewtonRows& newton = cell.record.shooting.newton;
  if (is_equilibrium(newton.returns) && !cell.affords(kProductCost))
    return ShootingStep::kNewtonLapEnded;
  const bool shot = is_equilibrium(newton.returns) ? shoot_equilibrium(cell, newton.point.get())
                                                   : end_lap(cell, newton.shot);
  const bool is_rough = kImplicit && newton.shot == Task::kRoughShot;
  Convergence state = shot && newton.iteration > 0 ? newton.convergence : Convergence();
  const bool again =
      shot && (!is_rough || contracts_strongly(cell)) && newton_iteration(cell, state);
  // Rough shots can only find a cycle. It takes full ones to refuse it.
  if (is_rough && !again) return restart_newton(cell, Task::kShoot);
  newton.convergence = state;
  newton.iteration = newton.iteration + 1;
  if (again && !is_equilibrium(newton.returns) && laps_are_overdrawn(cell))
    return ShootingStep::kNextAttempt;
  return again && newton.iteration < kIterations ? start_newton_lap(cell) : newton.afterwards;
}

}  // namespace lyapscan::kernel
