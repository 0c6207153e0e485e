#include "analysis/cycles/branch.hpp"

#include <algorithm>

#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/shape.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

// A conservative flow's multipliers are on the unit circle, give or take this.
constexpr double kNeutral = 1e-8;
constexpr double kCritical = 1e-4;  // farther from the circle, a multiplier has jumped across it
constexpr double kHomoclinicTimeShare = 0.6;  // the least `slow_time_share` near a loop

// The unstable multipliers that are positive, negative and complex.
using Signature = std::array<int, 3>;

Signature signature_of(const std::vector<Complex>& multipliers) {
  Signature counts = {};
  for (const Complex value : multipliers) {
    if (std::abs(value) > 1 + kNeutral) ++counts[value.imag() != 0 ? 2 : value.real() < 0 ? 1 : 0];
  }
  return counts;
}

struct Sample {
  Track track;
  std::vector<Complex> multipliers;
};

Complex nearest_to_circle(const std::vector<Complex>& multipliers) {
  return std::ranges::min(multipliers, {},
                          [](Complex value) { return std::abs(std::log(std::abs(value))); });
}

// Narrows the step down to the first change of signature. `low` ends up just past it.
bool locate_change(VectorField& field, const Tracer& tracer, Sample& low, Sample high) {
  constexpr double kResolution = 1e-11;    // far below the error of collocation
  constexpr double kMostCorrection = 0.4;  // of half the interval
  constexpr double kLongestChord = 1e-3;   // that may stand in for the branch
  const Signature before = signature_of(low.multipliers);
  const VectorXd normal = low.track.tangent;
  while (low.track.cycle.norm(high.track.cycle.u - low.track.cycle.u) > kResolution) {
    Track guess = {low.track.cycle, normal};
    guess.cycle.u = (low.track.cycle.u + high.track.cycle.u) / 2;
    const auto corrected = tracer.correct(guess);
    const double gap = guess.cycle.norm(high.track.cycle.u - guess.cycle.u);
    // Where two branches cross, correcting could jump to the other.
    const bool near =
        corrected && guess.cycle.norm(corrected->cycle.u - guess.cycle.u) < kMostCorrection * gap;
    if (!near && gap > kLongestChord) return false;
    if (!near) guess.across = low.track.across;
    Sample middle = {near ? *corrected : guess, {}};
    middle.multipliers = multipliers_of(field, middle.track.cycle);
    (signature_of(middle.multipliers) == before ? low : high) = std::move(middle);
  }
  low = std::move(high);
  return true;
}

std::string type_of(Complex critical, double heading_before, double heading_after) {
  if (critical.imag() != 0) return "torus";
  if (critical.real() < 0) return "cycle_flip";
  // On a canard the parameter hardly moves, and its direction is noise.
  constexpr double kLeastHeading = 1e-6;
  const bool goes_through =
      heading_before * heading_after > 0 &&
      std::min(std::abs(heading_before), std::abs(heading_after)) > kLeastHeading;
  return goes_through ? "cycle_crossing" : "cycle_fold";
}

// Zero where a multiplier, or the product of two, has the critical value.
double test_function(const std::string& type, const std::vector<Complex>& multipliers) {
  std::vector<Complex> factors;
  for (std::size_t i = 0; i < multipliers.size(); ++i) {
    if (type != "torus") factors.push_back(multipliers[i] - (type == "cycle_flip" ? -1.0 : 1.0));
    for (std::size_t j = 0; j < i && type == "torus"; ++j)
      factors.push_back(multipliers[i] * multipliers[j] - 1.0);
  }
  std::ranges::sort(factors, {}, [](Complex factor) { return std::abs(factor); });
  // In a narrow window a multiplier is far from linear unless the other factors are bounded.
  Complex product = factors.at(0);
  for (std::size_t k = 1; k < factors.size(); ++k)
    product *= factors[k] / std::max(std::abs(factors[k]), 4.0);
  return product.real();
}

// Of the states, for `log_slowness_of`.
VectorXd state_weights(const VectorField& field, const Cycle& cycle) {
  // The range of a constant variable, relative to its size and where that is zero.
  constexpr double kRelative = 1e-6, kAbsolute = 1e-100;
  const Vertex vertex = vertex_of(field, cycle);
  const Eigen::ArrayXd size = vertex.highest.cwiseAbs().cwiseMax(vertex.lowest.cwiseAbs());
  return ((vertex.highest - vertex.lowest).array() + kRelative * size + kAbsolute).inverse();
}

}  // namespace

bool HalfBranch::passes_through(const VectorXd& fingerprint) const {
  for (std::size_t k = 1; k < fingerprints.size(); ++k) {
    if (lies_between(fingerprint, fingerprints[k - 1], fingerprints[k])) return true;
  }
  return false;
}

void HalfBranch::add(VectorField& field, const Cycle& cycle,
                     const std::vector<Complex>& multipliers, bool critical) {
  Vertex vertex = vertex_of(field, cycle);
  vertex.stable = std::ranges::all_of(multipliers, [&](Complex value) {
    return std::abs(value) < (critical ? 1 + kCritical : 1 - kNeutral);
  });
  vertex.multipliers = multipliers;
  if (cycle.forcing_cycles == 0) {
    vertex.multipliers.insert(
        std::ranges::find_if(vertex.multipliers, [](Complex value) { return std::abs(value) < 1; }),
        1);
  }
  vertices.push_back(std::move(vertex));
  fingerprints.push_back(fingerprint_of(field, cycle));
}

HalfBranch follow_branch(VectorField& field, const Track& start, int axis, double stride,
                         const std::function<bool(const HalfBranch&)>& goes_on) {
  // Near a homoclinic loop the time grows while the parameter stands still.
  constexpr double kStill = 1e-7, kNearlyStill = 1e-3;
  const Tracer tracer(field, axis);
  HalfBranch half;
  std::vector<Complex> multipliers = multipliers_of(field, start.cycle);
  half.add(field, start.cycle, multipliers);
  Track last = start;
  const auto nears_loop = [&](const Track& track, double still) {
    return track.cycle.forcing_cycles == 0 &&
           std::abs(track.heading(axis)) < still * track.tangent[track.cycle.time_index()] &&
           slow_time_share(field, track.cycle) > kHomoclinicTimeShare;
  };
  int steps_at_loop = 0;
  half.end = tracer.follow(start, stride, [&](const Track& from, const Track& to) {
    const Sample end = {to, multipliers_of(field, to.cycle)};
    Sample low = {from, std::exchange(multipliers, end.multipliers)};
    for (int count = 0; count < 4 && signature_of(low.multipliers) != signature_of(multipliers);
         ++count) {
      if (!locate_change(field, tracer, low, end)) break;
      const Complex critical = nearest_to_circle(low.multipliers);
      if (!(std::abs(std::abs(critical) - 1) < kCritical)) continue;
      // A family of neutral cycles has no bifurcations.
      if (std::abs(std::abs(nearest_to_circle(multipliers)) - 1) < 10 * kNeutral) continue;
      half.add(field, low.track.cycle, low.multipliers, true);
      half.events.push_back({type_of(critical, from.heading(axis), to.heading(axis)), low.track});
    }
    half.add(field, to.cycle, multipliers);
    last = to;
    // Twice, since a branch that winds towards a loop stands still at each fold.
    // A narrow axis cannot be still to less than the error of its values.
    const Axis& along = field.study.axes[axis];
    const double value = half.vertices.back().parameters[axis];
    const double still = kStill * std::max(1.0, 0.1 * std::abs(value / stretch_of(along, value)));
    steps_at_loop = nears_loop(to, still) ? steps_at_loop + 1 : 0;
    return steps_at_loop < 2 && goes_on(half);
  });
  const bool gave_up = half.end == End::kFailed || half.end == End::kTooLong;
  if (steps_at_loop == 2 || (gave_up && nears_loop(last, kNearlyStill))) {
    half.events.push_back({"homoclinic", last});
    half.end = End::kStopped;
  }
  return half;
}

HalfBranch follow_curve(VectorField& field, const Event& event, double direction,
                        const std::function<bool(const HalfBranch&)>& goes_on) {
  constexpr double kStride = 0.02;
  constexpr double kOffLoop = 1e-3;  // of the axes, for e times the time
  constexpr double kAtRest = 1e-4;   // the axes' part of the unit tangent
  const bool loop = event.type == "homoclinic";
  const VectorXd weights = state_weights(field, event.track.cycle);
  const double slowness = log_slowness_of(event.track.cycle, weights);
  const Tracer tracer(field, [&](const Cycle& cycle) {
    return loop ? log_slowness_of(cycle, weights) - slowness
                : test_function(event.type, multipliers_of(field, cycle));
  });
  HalfBranch half;
  const auto start =
      tracer.correct({event.track.cycle, direction * event.track.across, event.track.tangent});
  if (!start) return half;
  half.add(field, start->cycle, multipliers_of(field, start->cycle), !loop);
  half.end = tracer.follow(*start, kStride, [&](const Track& /*from*/, const Track& to) {
    const auto multipliers = multipliers_of(field, to.cycle);
    // Two real multipliers whose product is 1 are no bifurcation.
    if (event.type == "torus" && nearest_to_circle(multipliers).imag() == 0) return false;
    if (loop) {
      // The direction across the curve is nearly that of a longer time.
      const Eigen::Vector2d along = to.tangent.tail(2).normalized(), across = to.across.tail(2);
      const double off = std::abs(along[0] * across[1] - along[1] * across[0]);
      if (off > kOffLoop * std::abs(to.across[to.cycle.time_index()])) return false;
    }
    half.add(field, to.cycle, multipliers, !loop);
    // A curve that itself ends at a loop comes to a standstill.
    const bool at_loop = to.tangent.tail(2).norm() < kAtRest &&
                         slow_time_share(field, to.cycle) > kHomoclinicTimeShare;
    return !at_loop && goes_on(half);
  });
  return half;
}

}  // namespace lyapscan::cycles
