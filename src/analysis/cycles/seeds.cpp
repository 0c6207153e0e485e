#include "analysis/cycles/seeds.hpp"

#include "analysis/cycles/integrator.hpp"
#include "analysis/cycles/shape.hpp"

namespace lyapscan::cycles {
namespace {

// The start of an orbit, weighted so that the integrator resolves the range that a scan has seen.
Cycle first_piece(VectorField& field, const ScannedCycle& scanned) {
  constexpr double kLeastRange = 1e-4;  // of a variable's size; a smaller one may be rounding
  Cycle piece = resting_at(field, scanned.parameters, scanned.state, 1, 1);
  for (int i = 0; i < scanned.range.size(); ++i) {
    if (has_variable(piece.logarithmic, i)) {
      piece.weights[i] = 1;
    } else if (scanned.range[i] * piece.weights[i] > kLeastRange) {
      piece.weights[i] = std::min(1 / scanned.range[i], piece.weights[i]);
    }
  }
  return piece;
}

// The times at which an autonomous flow comes back through the plane across its start, near to that
// start.
std::vector<double> near_returns(VectorField& field, const Cycle& piece, int returns,
                                 double nearness) {
  constexpr double kLeastSize = 1e-2;  // a smaller orbit is taken for an equilibrium
  Integrator orbit(field, piece);
  const VectorXd start = orbit.state();
  field.evaluate(start.data(), 0);
  const VectorXd velocity = field.rate.cwiseProduct(piece.weights);
  const double end = field.study.settings.duration;
  std::vector<double> times;
  double farthest = 0, ahead = 0;
  while (returns > 0 && orbit.now() < end && orbit.step(end)) {
    const VectorXd gap = (orbit.state() - start).cwiseProduct(piece.weights);
    farthest = std::max(farthest, gap.norm());
    if (!(std::exchange(ahead, gap.dot(velocity)) < 0 && ahead >= 0)) continue;
    --returns;
    const double late = ahead / velocity.squaredNorm();
    if ((gap - late * velocity).norm() < nearness * farthest && farthest > kLeastSize)
      times.push_back(orbit.now() - late);
  }
  return times;
}

// Newton's method may have raised a population from 0. It is then made a logarithm, because a cycle
// is recognised only in the same coordinates. Returns whether there was one.
bool take_logarithms(const VectorField& field, Cycle& cycle) {
  const VariableSet raised =
      field.populations(cycle.values(cycle.u).rowwise().minCoeff()) & ~cycle.logarithmic;
  for (int node = 0; node < cycle.nodes(); ++node) {
    auto values = cycle.u.segment(node * cycle.n, cycle.n);
    values = field.coordinates(values, raised);
  }
  cycle.logarithmic |= raised;
  if (raised != 0) cycle.fit_weights(field);
  return raised != 0;
}

std::optional<Track> refined(VectorField& field, const Cycle& guess, int axis) {
  const Track up = {guess, VectorXd::Unit(guess.u.size(), guess.time_index() + 1 + axis)};
  return Tracer(field, axis).refine(up, axis);
}

}  // namespace

std::optional<Track> from_guess(VectorField& field, const Cycle& guess, int axis) {
  auto track = refined(field, guess, axis);
  if (track && take_logarithms(field, track->cycle)) track = refined(field, track->cycle, axis);
  if (!track || is_repeated(field, track->cycle) || has_negative_population(field, track->cycle))
    return std::nullopt;
  return track;
}

std::optional<Track> from_scan(VectorField& field, const ScannedCycle& scanned, int axis) {
  Integrator orbit(field, first_piece(field, scanned));
  if (field.calendar) {
    const long periods = std::max(std::lround(scanned.time / field.calendar->period()), 1L);
    for (long k = 0; k < periods; ++k) {
      if (!orbit.run_period(*field.calendar)) return std::nullopt;
    }
  } else if (!(scanned.time > 0) || !orbit.run(scanned.time)) {
    return std::nullopt;
  }
  return from_guess(field, orbit.closed(), axis);
}

std::vector<Track> from_returns(VectorField& field, const ScannedCycle& start, int axis,
                                int returns, double nearness) {
  const Cycle piece = first_piece(field, start);
  std::vector<Cycle> guesses;
  if (field.calendar) {
    Integrator orbit(field, piece);
    for (int k = 0; k < returns && orbit.run_period(*field.calendar); ++k)
      guesses.push_back(orbit.closed());
  } else {
    const std::vector<double> times = near_returns(field, piece, returns, nearness);
    Integrator orbit(field, piece);
    for (const double time : times) {
      if (time > orbit.now() && orbit.run(time)) guesses.push_back(orbit.closed());
    }
  }
  std::vector<Track> found;
  for (const Cycle& guess : guesses) {
    if (auto track = from_guess(field, guess, axis)) found.push_back(std::move(*track));
  }
  return found;
}

}  // namespace lyapscan::cycles
