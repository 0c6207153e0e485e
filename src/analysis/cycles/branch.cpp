#include "analysis/cycles/branch.hpp"

#include <algorithm>

#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/shape.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

constexpr double kHomoclinicTimeShare = 0.6;  // the least `slow_time_share` near a loop

bool is_clear_of_circle(const std::vector<Complex>& multipliers) {
  return std::ranges::all_of(
      multipliers, [](Complex value) { return std::abs(std::abs(value) - 1) > kCritical; });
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
  last = cycle;
}

BifurcationPoint point_of(VectorField& field, const Event& event) {
  HalfBranch one;
  one.add(field, event.track.cycle, multipliers_of(field, event.track.cycle), true);
  return {event.type, period_of(field, event.track.cycle), one.vertices[0], 0,
          one.vertices[0].multipliers};
}

bool any_passes_through(const std::vector<HalfBranch>& known, const VectorXd& fingerprint) {
  return std::ranges::any_of(
      known, [&](const HalfBranch& each) { return each.passes_through(fingerprint); });
}

void add_halves(const Study& study, const std::string& type, int period,
                const std::vector<HalfBranch>& halves, Bifurcations& found) {
  BifurcationCurve curve = {type, period, {halves[0].vertices.rbegin(), halves[0].vertices.rend()}};
  if (halves.size() > 1 && !halves[1].vertices.empty())
    curve.vertices.insert(curve.vertices.end(), halves[1].vertices.begin() + 1,
                          halves[1].vertices.end());
  if (halves[0].end == End::kClosed) curve.vertices.push_back(curve.vertices[0]);
  if (curve.vertices.size() > 1) found.curves.push_back(std::move(curve));
  for (const HalfBranch& half : halves) {
    for (const Vertex& at : half.unlocated) {
      found.warnings.push_back(
          "a cycle changes its stability, but no bifurcation could be located, near " +
          parameters_text(study, at));
    }
    const char* fault =
        half.end == End::kInfinite ? "leaves for infinity at"
        : half.end == End::kOutOfOrder
            ? "was left where an impulse passes another or the end of the period, past"
        : half.end == End::kFailed  ? "could not be followed past"
        : half.end == End::kTooLong ? "goes on for more steps than allowed past"
                                    : nullptr;
    if (fault == nullptr || half.vertices.empty()) continue;
    const Vertex& last = half.vertices.back();
    found.warnings.push_back(fmt::format("a {} {} {} (time {:.6g})",
                                         type == "cycle" ? "branch of cycles" : type + " curve",
                                         fault, parameters_text(study, last), last.cycle_time));
  }
}

HalfBranch follow_branch(VectorField& field, const Track& start, int axis, double stride,
                         const std::function<bool(const HalfBranch&)>& goes_on) {
  // Near a homoclinic loop the time grows while the parameter stands still.
  constexpr double kStill = 1e-7, kNearlyStill = 1e-3;
  const Tracer tracer(field, axis, stride);
  HalfBranch half;
  const std::vector<Complex> at_start = multipliers_of(field, start.cycle);
  half.add(field, start.cycle, at_start);
  BranchWatch watch(field, tracer, axis, at_start);
  Track last = start;
  const auto nears_loop = [&](const Track& track, double still) {
    return track.cycle.forcing_cycles == 0 &&
           std::abs(track.heading(axis)) < still * track.tangent[track.cycle.time_index()] &&
           slow_time_share(field, track.cycle) > kHomoclinicTimeShare;
  };
  bool is_clear = is_clear_of_circle(at_start);
  int steps_at_loop = 0;
  half.end = tracer.follow(start, [&](const Track& from, const Track& to) {
    const std::vector<Complex> multipliers = multipliers_of(field, to.cycle);
    const std::size_t events_before = half.events.size();
    const bool was_stable = half.vertices.back().stable;
    for (Event& event : watch.events_on(from, to, multipliers)) {
      if (event.type != kJunction)
        half.add(field, event.track.cycle, multipliers_of(field, event.track.cycle), true);
      half.events.push_back(std::move(event));
    }
    if (has_negative_population(field, to.cycle)) return false;
    half.add(field, to.cycle, multipliers);
    // A cycle with a multiplier on the circle counts as unstable, which is no change.
    const bool was_clear = std::exchange(is_clear, is_clear_of_circle(multipliers));
    if (half.events.size() == events_before && half.vertices.back().stable != was_stable &&
        was_clear && is_clear)
      half.unlocated.push_back(half.vertices.back());
    last = to;
    // A narrow axis cannot be still to less than the error of its values.
    const Axis& along = field.study.axes[axis];
    const double value = half.vertices.back().parameters[axis];
    const double still = kStill * std::max(1.0, 0.1 * std::abs(value / stretch_of(along, value)));
    // A branch also stands still at each fold, so a loop needs two such steps in a row.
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
  // A homoclinic curve ends where e times its cycle's time would move it by this share of the axes.
  constexpr double kOffLoop = 1e-3;
  constexpr double kAtRest = 1e-4;  // the axes' part of the unit tangent
  const bool loop = event.type == "homoclinic";
  const VectorXd weights = state_weights(field, event.track.cycle);
  const double slowness = log_slowness_of(event.track.cycle, weights);
  // At a crossing that is no invasion, a cycle's equations are singular, so its curve is followed
  // just beside it. The error of collocation grows by the inverse of this distance, and its square
  // is left in a vertex.
  constexpr double kBesideCrossing = 1e-4;
  const double beside =
      event.type == "cycle_crossing" && !invader_of(field, event.track.cycle) ? kBesideCrossing : 0;
  const auto condition = [&](const Cycle& cycle) {
    return loop ? log_slowness_of(cycle, weights) - slowness
                : test_function(event.type, multipliers_of(field, cycle));
  };
  const Tracer tracer(field, condition, kStride, beside);
  HalfBranch half;
  const auto add_vertex = [&](const Track& track) {
    const Cycle cycle = tracer.at_zero(track);
    half.add(field, cycle, multipliers_of(field, cycle), !loop);
  };
  Track guess = {event.track.cycle, direction * event.track.across, event.track.tangent};
  guess.cycle.u += beside * guess.across;
  const auto start = tracer.correct(guess);
  if (!start) {
    half.add(field, event.track.cycle, multipliers_of(field, event.track.cycle), !loop);
    half.end = End::kFailed;
    return half;
  }
  add_vertex(*start);
  half.end = tracer.follow(*start, [&](const Track& from, const Track& to) {
    if (has_negative_population(field, to.cycle)) return false;
    for (const Event& resonance : resonances_between(field, tracer, event.type, from, to)) {
      add_vertex(resonance.track);
      half.events.push_back(resonance);
    }
    if (event.type == "torus" && !(std::abs(cosine_of_pair(multipliers_of(field, to.cycle))) < 1))
      return false;
    if (loop) {
      // The direction across the curve is nearly that of a longer time.
      const Eigen::Vector2d along = to.tangent.tail(2).normalized(), across = to.across.tail(2);
      const double off = std::abs(along[0] * across[1] - along[1] * across[0]);
      if (off > kOffLoop * std::abs(to.across[to.cycle.time_index()])) return false;
    }
    add_vertex(to);
    // A curve that itself ends at a loop comes to a standstill.
    const bool at_loop = to.tangent.tail(2).norm() < kAtRest &&
                         slow_time_share(field, to.cycle) > kHomoclinicTimeShare;
    return !at_loop && goes_on(half);
  });
  return half;
}

}  // namespace lyapscan::cycles
