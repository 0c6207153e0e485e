#include "analysis/cycles/tracer.hpp"

#include <algorithm>

#include "analysis/continuation/continuation.hpp"
#include "analysis/cycles/collocation.hpp"
#include "analysis/cycles/shape.hpp"

namespace lyapscan::cycles {
namespace {

// A cycle costs far more than an equilibrium, and is accurate only to about 1e-8. So the steps are
// longer here, and the limits looser.
constexpr PathLimits kLimits = {.first_step = 0.005,
                                .shortest_step = 1e-7,
                                .tiny_step = 1e-3,
                                .most_tiny_steps = 200,
                                .most_correction = 0.15,
                                .noise = 1e-5,
                                .most_turn = 0.3,
                                .resolution = 1e-11,
                                .most_middle_correction = 0.2,
                                .longest_chord = 2e-3};
constexpr double kEdgeRounding = 1e-12;  // of a share that is at the end of its axis

double largest_entry(const Cycle& cycle, const VectorXd& v) {
  return std::max((cycle.weights.asDiagonal() * cycle.values(v)).cwiseAbs().maxCoeff(),
                  v.tail(v.size() - cycle.time_index()).cwiseAbs().maxCoeff());
}

void normalise(Track& track) {
  const Cycle& cycle = track.cycle;
  track.tangent /= cycle.norm(track.tangent);
  if (track.across.size() == 0) return;
  track.across -= cycle.dual(track.tangent).dot(track.across) * track.tangent;
  track.across /= cycle.norm(track.across);
}

}  // namespace

Track reversed(Track track) {
  track.tangent = -track.tangent;
  return track;
}

Tracer::Tracer(VectorField& field, int axis, double stride)
    : SolutionPath(kLimits), field_(field), axis_(axis), stride_(stride) {}

Tracer::Tracer(VectorField& field, Condition condition, double stride, double beside)
    : SolutionPath(kLimits),
      field_(field),
      condition_(std::move(condition)),
      stride_(stride),
      beside_(beside) {}

bool lies_between(const VectorXd& fingerprint, const VectorXd& from, const VectorXd& to) {
  // The arc's distance from its chord, and the error of a fingerprint.
  constexpr double kOfChord = 0.06, kError = 2e-5;
  return distance_to_segment(fingerprint, from, to) < kOfChord * (to - from).norm() + kError;
}

std::vector<VectorXd> Tracer::borders_of(const Track& track, int pinned) const {
  const Cycle& cycle = track.cycle;
  const auto unit = [&](int axis) -> VectorXd {
    return VectorXd::Unit(cycle.u.size(), cycle.time_index() + 1 + axis);
  };
  std::vector<VectorXd> borders = {pinned >= 0 ? unit(pinned) : cycle.dual(track.tangent)};
  if (field_.axes == 2) borders.push_back(condition_ ? cycle.dual(track.across) : unit(1 - axis_));
  return borders;
}

double Tracer::slope_of(Cycle cycle, double value, const VectorXd& direction) const {
  constexpr double kDelta = 1e-7;  // near the square root of the rounding error
  const double delta = kDelta / largest_entry(cycle, direction);
  cycle.u += delta * direction;
  return (condition_(cycle) - value) / delta;
}

std::optional<Track> Tracer::correct(Track guess, int pinned) const {
  constexpr int kIterations = 8;
  constexpr double kConverged = 1e-7;  // the next step would be about its square
  Cycle& cycle = guess.cycle;
  const auto borders = borders_of(guess, pinned);
  double before = 2;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    field_.enter(cycle.shares(), cycle.logarithmic);
    const MatrixXd steps = solve_cycle(field_, cycle, offset_of(cycle, field_), borders);
    if (!steps.allFinite()) break;
    // The columns are Newton's step, the tangent, and over two axes the direction across the path.
    VectorXd step = steps.col(0), tangent = steps.col(1);
    if (!(largest_entry(cycle, step) < 2 * before)) break;
    cycle.u += step;
    const double value = condition_ ? condition_(cycle) : 0;
    const double slope = condition_ ? slope_of(cycle, value, steps.col(2)) : 1;
    if (condition_) step -= (value / slope - beside_) * steps.col(2);
    const double size = largest_entry(cycle, step);
    if (!step.allFinite() || !(size < 2 * before)) break;
    before = size;
    if (condition_ && size < kConverged)
      tangent -= slope_of(cycle, value, tangent) / slope * steps.col(2);
    cycle.u += step - steps.col(0);
    if (size >= kConverged) continue;

    const double side = cycle.dual(guess.tangent).dot(tangent) < 0 ? -1 : 1;
    guess.tangent = side * tangent;
    if (field_.axes == 2) guess.across = steps.col(2);
    normalise(guess);
    if (guess.tangent.allFinite()) return guess;
  }
  return std::nullopt;
}

std::optional<Track> Tracer::refine(Track guess, int pinned) const {
  std::optional<Track> track = correct(guess, pinned);
  for (int turn = 0; turn < 2; ++turn) {
    if (track) guess = *track;
    adapt(guess);
    track = correct(guess, pinned);
  }
  return track;
}

// One step of Newton's method is enough, since its error is about the distance squared.
Cycle Tracer::at_zero(const Track& track) const {
  Cycle cycle = track.cycle;
  if (beside_ == 0) return cycle;
  VectorXd direction = track.across;
  // At a side of the plane the step goes along that side.
  for (int a = 0; a < field_.axes; ++a) {
    if (std::abs(cycle.shares()[a] - 0.5) > 0.5 - 2 * beside_ && track.heading(a) != 0)
      direction = track.across -
                  track.across[cycle.time_index() + 1 + a] / track.heading(a) * track.tangent;
  }
  const double value = condition_(cycle);
  cycle.u -= value / slope_of(cycle, value, direction) * direction;
  return cycle;
}

// The axis at whose end the track stands while it heads out of the range, or -1.
int Tracer::axis_at_edge(const Track& track) const {
  for (int a = 0; a < field_.axes; ++a) {
    const double share = track.cycle.shares()[a];
    if (moves(a) && ((share < kEdgeRounding && track.heading(a) < 0) ||
                     (share > 1 - kEdgeRounding && track.heading(a) > 0)))
      return a;
  }
  return -1;
}

// How far a cycle is from merging with an equilibrium, or with a cycle of half its time.
double Tracer::gap_of(const Cycle& cycle) const {
  const VectorXd split = half_lap_difference(field_, cycle);
  return split.size() > 0 ? cycle.norm(split) : INFINITY;
}

std::optional<Track> Tracer::project(Track guess) const {
  const int pinned = axis_at_edge(guess);
  return correct(std::move(guess), pinned);
}

double Tracer::inner(const Track& at, const VectorXd& a, const VectorXd& b) const {
  return at.cycle.dual(a).dot(b);
}

double Tracer::longest_step(const Track& from) const {
  constexpr double kLongest = 0.1;
  double length =
      std::min({kLongest, stride_ / from.tangent.tail(field_.axes).norm(), gap_of(from.cycle) / 3});
  for (int a = 0; a < field_.axes; ++a) {
    const double heading = from.heading(a);
    if (moves(a) && heading != 0)
      length = std::min(length, ((heading < 0 ? 0 : 1) - from.cycle.shares()[a]) / heading);
  }
  return length;
}

// The correction along the axes is limited, so that a line drawn through the vertices stays near
// the curve. A step that lands outside the axes is refused, so that a later one ends exactly on
// their side.
double Tracer::own_strain(const Track& guess, const Track& next) const {
  constexpr double kOffAxes = 1e-3;
  for (int a = 0; a < field_.axes; ++a) {
    if (moves(a) && std::abs(next.cycle.shares()[a] - 0.5) > 0.5 + kEdgeRounding) return INFINITY;
  }
  return std::sqrt((next.cycle.u - guess.cycle.u).tail(field_.axes).norm() / kOffAxes);
}

void Tracer::adapt(Track& track) const {
  track.cycle.fit_weights(field_);
  track.cycle.remesh({&track.tangent, &track.across});
  normalise(track);
}

// The refusals may come from the mesh.
void Tracer::repair(Track& track) const { track = refine(track).value_or(track); }

std::optional<End> Tracer::outside(const Cycle& cycle) const {
  constexpr double kHuge = 1e7, kVanished = 1e-10;  // of the initial value
  field_.enter(cycle.shares(), cycle.logarithmic);
  if (field_.calendar && !field_.calendar->is_in_order()) return End::kOutOfOrder;
  const auto values = cycle.values(cycle.u);
  for (int i = 0; i < cycle.n; ++i) {
    const bool log = has_variable(cycle.logarithmic, i);
    const double size =
        log ? std::exp(values.row(i).maxCoeff()) : values.row(i).cwiseAbs().maxCoeff();
    if (size > kHuge * std::max(field_.unit(i, 0), 1.0)) return End::kInfinite;
    if (log && size < kVanished * field_.unit(i, 0)) return End::kMerged;
  }
  return std::nullopt;
}

End Tracer::follow(const Track& start, const Visit& visit) const {
  constexpr int kMostSteps = 3000;
  constexpr double kMerged = 2e-3;  // of the variables' sizes
  // Only beyond this and a step can the branch come back to its start.
  constexpr double kAway = 2e-3;
  if (axis_at_edge(start) >= 0) return End::kAtEdge;
  const VectorXd first = fingerprint_of(field_, start.cycle);
  VectorXd fingerprint = first;
  double gap = gap_of(start.cycle), gap_before = 0;
  bool has_left = false;
  int steps = 0;
  const auto end_at = [&](const Track& from, const Track& to) -> std::optional<End> {
    if (const auto end = outside(to.cycle)) return end;
    if (!visit(from, to)) return End::kStopped;
    if (axis_at_edge(to) >= 0) return End::kAtEdge;
    gap_before = std::exchange(gap, gap_of(to.cycle));
    if (gap_before < 2 * kMerged && gap < std::min(gap_before, kMerged)) return End::kMerged;
    const VectorXd before = std::exchange(fingerprint, fingerprint_of(field_, to.cycle));
    if (has_left && lies_between(first, before, fingerprint)) return End::kClosed;
    has_left = has_left || (fingerprint - first).norm() > kAway + (fingerprint - before).norm();
    return ++steps == kMostSteps ? std::optional(End::kTooLong) : std::nullopt;
  };
  std::optional<End> end;
  const Halt halt = walk(start, [&](const Track& from, const Track& to) {
    end = end_at(from, to);
    return !end;
  });
  if (halt == Halt::kAsked && end) return *end;
  // The equations become singular as two branches merge, so the steps may fail a little early.
  return gap < std::min(10 * kMerged, gap_before) ? End::kMerged : End::kFailed;
}

}  // namespace lyapscan::cycles
