#include "analysis/cycles/switching.hpp"

#include <numbers>

#include "analysis/cycles/collocation.hpp"
#include "analysis/cycles/integrator.hpp"
#include "analysis/cycles/seeds.hpp"
#include "analysis/cycles/shape.hpp"
#include "base/random.hpp"

namespace lyapscan::cycles {
namespace {

// A step from a singular point along a direction, as small as Newton's method allows.
std::optional<Track> branch_off(VectorField& field, const Cycle& cycle, VectorXd direction,
                                int axis) {
  direction /= cycle.norm(direction);
  // Too near, the equations are still singular, and too far, the guess is poor.
  for (const double distance : {2e-3, 1e-2, 3e-4}) {
    Track guess = {cycle, direction};
    guess.cycle.u += distance * direction;
    if (auto track = Tracer(field, axis).refine(guess)) return track;
  }
  return std::nullopt;
}

// Where Newton's equations are singular, their solution for any right-hand side is nearly their
// null vector. `along` is the border of the axis that is followed, and any other axis is held.
VectorXd null_direction(VectorField& field, const Cycle& cycle, const VectorXd& along, int axis) {
  field.enter(cycle.shares(), cycle.logarithmic);
  VectorXd offset = offset_of(cycle, field);
  for (int i = 0; i < field.n; ++i) {
    if (!has_variable(cycle.absent, i)) offset[i] += (0.5 + mix_fraction(0, i)) / cycle.weights[i];
  }
  std::vector<VectorXd> borders = {along};
  if (field.axes == 2)
    borders.emplace_back(VectorXd::Unit(cycle.u.size(), cycle.time_index() + 2 - axis));
  return solve_cycle(field, cycle, offset, borders).col(0);
}

// The logarithm of a rare population at each node, which starts from 0. This is the integral of its
// growth rate along the residents' cycle, by the midpoint rule.
VectorXd log_growth_of(VectorField& field, const Cycle& cycle, int invader) {
  constexpr double kLogOfRare = -100;  // too few to have any effect, and far from underflow
  field.enter(cycle.shares(), cycle.logarithmic | VariableSet{1} << invader);
  VectorXd logs = VectorXd::Zero(cycle.nodes()), z(cycle.n);
  for (int node = 0; node + 1 < cycle.nodes(); ++node) {
    const int piece = node / kDegree;
    const Timing timing = timing_of(field, cycle, piece);
    const bool jumps = timing.event != kNoEvent;
    const double fraction = (node % kDegree + 0.5) / kDegree;
    cycle.combine(cycle.u, piece, jumps ? kFirstNode : basis_at(fraction), z.data());
    z[invader] = kLogOfRare;
    field.evaluate(z.data(), timing.start + fraction * timing.span, timing.event);
    logs[node + 1] = logs[node] + field.rate[invader] * (jumps ? 1 : timing.span) / kDegree;
  }
  return logs;
}

}  // namespace

std::optional<Track> from_hopf(VectorField& field, const Vertex& hopf, double frequency, int axis) {
  constexpr double kTurn = 2 * std::numbers::pi;
  const Cycle cycle = resting_at(field, hopf.parameters, hopf.state, 24, kTurn / frequency);
  field.evaluate(cycle.u.data(), 0);
  const VectorXcd mode = eigenvector(field.jacobian.leftCols(field.n), {0, frequency});
  VectorXd direction = VectorXd::Zero(cycle.u.size());
  for (int node = 0; node < cycle.nodes(); ++node) {
    const Complex turn = std::polar(1.0, kTurn * cycle.phase_of(node));
    for (int i = 0; i < field.n; ++i)
      direction[node * field.n + i] = has_variable(cycle.absent, i) ? 0 : (mode[i] * turn).real();
  }
  return branch_off(field, cycle, direction, axis);
}

// On the doubled cycle the null vector is the eigenfunction that changes sign with each lap.
std::optional<Track> from_flip(VectorField& field, const Track& flip, int axis) {
  field.enter(flip.cycle.shares(), flip.cycle.logarithmic);
  const Cycle twice = flip.cycle.doubled(offset_of(flip.cycle, field));
  const VectorXd response = null_direction(
      field, twice, VectorXd::Unit(twice.u.size(), twice.time_index() + 1 + axis), axis);
  const int lap = flip.cycle.time_index() - field.n;
  const VectorXd half = response.head(lap) - response.segment(lap, lap);
  VectorXd direction(twice.u.size());
  direction << half, -half, half.head(field.n), VectorXd::Zero(1 + field.axes);
  return branch_off(field, twice, direction, axis);
}

std::optional<Track> from_invasion(VectorField& field, const Cycle& crossing, int invader,
                                   int axis) {
  const VectorXd logs = log_growth_of(field, crossing, invader);
  // These are the invader's greatest size, as shares of its initial value. The second is for a
  // species that cannot become nearly as common as it starts.
  for (const double share : {1e-3, 1e-6}) {
    Track guess = {crossing, VectorXd::Zero(crossing.u.size())};
    Cycle& cycle = guess.cycle;
    cycle.logarithmic |= VariableSet{1} << invader;
    cycle.absent &= ~(VariableSet{1} << invader);
    for (int node = 0; node < cycle.nodes(); ++node) {
      cycle.u[node * cycle.n + invader] =
          std::log(share * field.unit(invader, 0)) + logs[node] - logs.maxCoeff();
      guess.tangent[node * cycle.n + invader] = 1;
    }
    cycle.fit_weights(field);
    if (auto track = Tracer(field, axis).refine(guess)) return track;
  }
  return std::nullopt;
}

std::optional<Track> from_crossing(VectorField& field, const Track& crossing, int axis) {
  const Cycle& cycle = crossing.cycle;
  const VectorXd direction = null_direction(field, cycle, cycle.dual(crossing.tangent), axis);
  // On one side of the crossing an invader that has several stages is negative.
  for (const double side : {1, -1}) {
    auto track = branch_off(field, cycle, side * direction, axis);
    if (track && !has_negative_population(field, track->cycle)) return track;
  }
  return std::nullopt;
}

std::optional<Track> from_merge(VectorField& field, const Cycle& last, int axis) {
  constexpr double kVanishing =
      1e-7;                        // of the initial value; a branch ends at a thousandth of this
  constexpr double kAside = 1e-4;  // of the axis, since the equations are singular at a crossing
  Cycle guess = last;
  for (int i = 0; i < last.n; ++i) {
    if (!has_variable(last.logarithmic, i) ||
        last.values(last.u).row(i).maxCoeff() > std::log(kVanishing * field.unit(i, 0)))
      continue;
    guess.logarithmic &= ~(VariableSet{1} << i);
    for (int node = 0; node < last.nodes(); ++node) guess.u[node * last.n + i] = 0;
  }
  if (guess.logarithmic == last.logarithmic) guess = last.halved();
  guess.absent = field.absent(field.state(guess.u.head(last.n), guess.logarithmic));
  guess.fit_weights(field);
  double& share = guess.u[guess.time_index() + 1 + axis];
  share += share < 0.5 ? kAside : -kAside;
  return from_guess(field, guess, axis);
}

}  // namespace lyapscan::cycles
