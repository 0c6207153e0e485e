#include "analysis/cycles/tracer.hpp"

#include <algorithm>

#include "analysis/continuation/continuation.hpp"
#include "analysis/cycles/collocation.hpp"
#include "analysis/cycles/shape.hpp"

namespace lyapscan::cycles {
namespace {

constexpr double kLongestStep = 0.1, kShortestStep = 1e-7;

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

void refit(Track& track, const VectorField& field) {
  track.cycle.fit_weights(field);
  track.cycle.remesh({&track.tangent, &track.across});
  normalise(track);
}

}  // namespace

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
    VectorXd step = steps.col(0), tangent = steps.col(1);
    if (!(largest_entry(cycle, step) < 2 * before)) break;
    cycle.u += step;
    const double value = condition_ ? condition_(cycle) : 0;
    const double slope = condition_ ? slope_of(cycle, value, steps.col(2)) : 1;
    if (condition_) step -= value / slope * steps.col(2);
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
    refit(guess, field_);
    track = correct(guess, pinned);
  }
  return track;
}

// `error_ratio` is how near the step was to being refused, from 0 to 1.
std::optional<Track> Tracer::step(const Track& here, double length, bool& at_edge,
                                  double& error_ratio) const {
  // A chord is a quarter as far from its curve as the guess.
  constexpr double kOffAxes = 1e-3, kOffStep = 0.15, kNoise = 1e-5;
  int pinned = -1;
  for (int a = 0; a < field_.axes; ++a) {
    const double share = here.cycle.shares()[a], next = share + length * here.heading(a);
    if ((next >= 0 && next <= 1) || (!condition_ && a != axis_)) continue;
    length = ((next < 0 ? 0 : 1) - share) / here.heading(a);
    pinned = a;
  }
  Track guess = here;
  guess.cycle.u += length * here.tangent;
  auto next = correct(guess, pinned);
  if (!next) return next;
  const VectorXd miss = next->cycle.u - guess.cycle.u;
  const double turn = std::acos(std::min(here.cycle.dual(here.tangent).dot(next->tangent), 1.0));
  error_ratio =
      std::max({here.cycle.norm(miss) / (kOffStep * length + kNoise), turn / (2 * kOffStep),
                std::sqrt(miss.tail(field_.axes).norm() / kOffAxes)});
  at_edge = pinned >= 0;
  return error_ratio <= 1 ? next : std::nullopt;
}

std::optional<End> Tracer::outside(const Cycle& cycle) const {
  constexpr double kHuge = 1e7, kVanished = 1e-10;  // of the initial value
  constexpr double kNegative = -1e-4;  // of a variable's size: beyond the error of collocation
  const auto values = cycle.values(cycle.u);
  for (int i = 0; i < cycle.n; ++i) {
    const bool log = has_variable(cycle.logarithmic, i);
    const double size =
        log ? std::exp(values.row(i).maxCoeff()) : values.row(i).cwiseAbs().maxCoeff();
    if (size > kHuge * std::max(field_.unit(i, 0), 1.0)) return End::kInfinite;
    if (log ? size < kVanished * field_.unit(i, 0)
            : field_.study.model.positive[i] &&
                  values.row(i).minCoeff() * cycle.weights[i] < kNegative)
      return End::kMerged;
  }
  return std::nullopt;
}

End Tracer::follow(Track here, double stride, const Visit& visit) const {
  constexpr int kMostSteps = 3000;
  constexpr double kMerged = 2e-3;  // of the variables' sizes
  constexpr double kFirstStep = 0.005;
  // Only beyond this and a step can the branch come back to its start.
  constexpr double kAway = 2e-3;
  const VectorXd start = fingerprint_of(field_, here.cycle);
  VectorXd fingerprint = start;
  double length = kFirstStep;
  bool has_left = false;
  for (int count = 0; count < kMostSteps; ++count) {
    const VectorXd split = half_lap_difference(field_, here.cycle);
    const double gap = split.size() > 0 ? here.cycle.norm(split) : INFINITY;
    length =
        std::min({length, kLongestStep, stride / here.tangent.tail(field_.axes).norm(), gap / 3});
    std::optional<Track> next;
    bool at_edge = false;
    double error_ratio = 1;
    for (int tries = 1; !(next = step(here, length, at_edge, error_ratio)); ++tries) {
      length /= 2.5;
      if (length < kShortestStep) return gap < 10 * kMerged ? End::kMerged : End::kFailed;
      // The failures may come from the mesh.
      if (tries == 4) here = refine(here).value_or(here);
    }
    if (const auto end = outside(next->cycle)) return *end;
    if (!visit(here, *next)) return End::kStopped;
    if (at_edge) return End::kAtEdge;
    if (gap < 2 * kMerged &&
        next->cycle.norm(half_lap_difference(field_, next->cycle)) < std::min(gap, kMerged))
      return End::kMerged;
    const VectorXd before = std::exchange(fingerprint, fingerprint_of(field_, next->cycle));
    const bool at_start = lies_between(start, before, fingerprint);
    if (has_left && at_start) return End::kClosed;
    has_left = has_left || (fingerprint - start).norm() > kAway + (fingerprint - before).norm();
    here = std::move(*next);
    refit(here, field_);
    length *= std::min(0.7 / error_ratio, 1.7);
  }
  return End::kTooLong;
}

}  // namespace lyapscan::cycles
