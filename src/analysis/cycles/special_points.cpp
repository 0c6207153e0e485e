#include "analysis/cycles/special_points.hpp"

#include <algorithm>

#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/shape.hpp"
#include "base/limits.hpp"

namespace lyapscan::cycles {
namespace {

// It counts the unstable multipliers that are positive, negative and complex, each in its own
// digit.
long signature_of(const std::vector<Complex>& multipliers) {
  constexpr long kBase = limits::kVariables + 1;
  long signature = 0;
  for (const Complex value : multipliers) {
    if (std::abs(value) > 1 + kNeutral)
      signature += value.imag() != 0 ? kBase * kBase : value.real() < 0 ? kBase : 1;
  }
  return signature;
}

Complex nearest_to_circle(const std::vector<Complex>& multipliers) {
  return std::ranges::min(multipliers, {},
                          [](Complex value) { return std::abs(std::log(std::abs(value))); });
}

// On a canard the parameter hardly moves, and its direction is noise.
bool has_clear_headings(const Track& from, const Track& to, int axis) {
  constexpr double kLeastHeading = 1e-6;
  return std::min(std::abs(from.heading(axis)), std::abs(to.heading(axis))) > kLeastHeading;
}

bool passes_one(const Event& event) {
  return event.type == "cycle_crossing" || event.type == "cycle_fold";
}

double distance_from_one(const std::vector<Complex>& multipliers) {
  return std::abs(nearest_to_circle(multipliers) - 1.0);
}

// The cosine of the pair that a multiplier at `critical` forms with the one that is next nearest to
// that value. Only their sum is accurate where they meet.
double cosine_beside(std::vector<Complex> multipliers, double critical) {
  std::ranges::sort(multipliers, {}, [&](Complex value) { return std::abs(value - critical); });
  return (multipliers[0] + multipliers[1]).real() / 2;
}

}  // namespace

BranchWatch::BranchWatch(VectorField& field, const Tracer& tracer, int axis,
                         std::vector<Complex> at_start)
    : field_(field), tracer_(tracer), axis_(axis), before_(std::move(at_start)) {}

std::vector<Event> BranchWatch::events_on(const Track& from, const Track& to,
                                          const std::vector<Complex>& multipliers) {
  const std::vector<Complex> before = std::exchange(before_, multipliers);
  // A family of neutral cycles has no bifurcations.
  all_neutral_ =
      all_neutral_ && std::abs(std::abs(nearest_to_circle(multipliers)) - 1) < 10 * kNeutral;
  if (all_neutral_) return {};
  const bool is_nearly_singular =
      std::max(distance_from_one(before), distance_from_one(multipliers)) < kCritical;
  const bool turns = from.heading(axis_) * to.heading(axis_) < 0 &&
                     (has_clear_headings(from, to, axis_) || is_nearly_singular);
  if (!turns && signature_of(before) == signature_of(multipliers)) return {};
  // The steps through a junction can be so short that one ends where the multiplier touches 1.
  const bool touches =
      !has_clear_headings(from, to, axis_) &&
      std::min(distance_from_one(before), distance_from_one(multipliers)) < 100 * kNeutral;
  return locate(from, to, turns, touches);
}

// Near a homoclinic loop, a branch can become stable at a fold and unstable again within one step.
// Only its turn shows this, so the direction is a part of what the bisection watches.
std::vector<Event> BranchWatch::locate(const Track& from, const Track& to, bool turns,
                                       bool touches) const {
  constexpr double kNearJunction = 0.5;  // a multiplier touches 1 there, but the place is rough
  const auto signature = [&](const Track& at) {
    return 2 * signature_of(multipliers_of(field_, at.cycle)) +
           (turns && at.heading(axis_) > 0 ? 1 : 0);
  };
  std::vector<Event> events;
  std::optional<Track> turn;
  for (const auto& [before, after] : tracer_.changes(from, to, signature)) {
    if (has_negative_population(field_, after.cycle)) break;
    if (turns && !turn && before.heading(axis_) * after.heading(axis_) < 0) turn = after;
    const auto multipliers = multipliers_of(field_, after.cycle);
    const Complex critical = nearest_to_circle(multipliers);
    if (signature_of(multipliers_of(field_, before.cycle)) == signature_of(multipliers) ||
        !(std::abs(std::abs(critical) - 1) < kCritical))
      continue;
    const char* type = critical.imag() != 0                  ? "torus"
                       : critical.real() < 0                 ? "cycle_flip"
                       : has_clear_headings(from, to, axis_) ? "cycle_crossing"
                                                             : "cycle_fold";
    events.push_back({type, after});
  }

  // At a junction a multiplier only touches 1, but its error may take it just across and back.
  const auto first = std::ranges::find_if(events, passes_one);
  if (turns && std::ranges::count_if(events, passes_one) > 1) {
    const auto last = std::ranges::find_if(events.rbegin(), events.rend(), passes_one);
    Cycle between = first->track.cycle;
    between.u = (between.u + last->track.cycle.u) / 2;
    touches = touches || distance_from_one(multipliers_of(field_, between)) < kCritical;
  }
  if (touches) std::erase_if(events, passes_one);

  // Of the places where a multiplier passes 1, the one at the turn is the fold.
  const Cycle& bend = turn ? turn->cycle : to.cycle;
  const auto distance = [&](const Event& event) {
    return passes_one(event) ? bend.norm(event.track.cycle.u - bend.u) : INFINITY;
  };
  const auto fold = std::ranges::min_element(events, {}, distance);
  if (turns && fold != events.end() && std::isfinite(distance(*fold))) {
    fold->type = "cycle_fold";
  } else if (turn && distance_from_one(multipliers_of(field_, bend)) < kNearJunction) {
    events.push_back({kJunction, *turn});
  }
  // The directions at a crossing itself are lost in rounding, so it takes those of the step's
  // start.
  for (Event& event : events) {
    if (event.type == "cycle_crossing" || event.type == kJunction)
      std::tie(event.track.tangent, event.track.across) = std::pair(from.tangent, from.across);
  }
  return events;
}

double cosine_of_pair(const std::vector<Complex>& multipliers) {
  double least = INFINITY, cosine = NAN;
  for (std::size_t i = 0; i < multipliers.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const double off = std::abs(multipliers[i] * multipliers[j] - 1.0);
      if (off < least)
        std::tie(least, cosine) = std::pair(off, (multipliers[i] + multipliers[j]).real() / 2);
    }
  }
  return cosine;
}

std::vector<Event> resonances_between(VectorField& field, const Tracer& tracer,
                                      const std::string& type, const Track& from, const Track& to) {
  // The cosines of a whole turn, and of a half, a third and a quarter of one.
  constexpr std::array kCosines = {1.0, -1.0, -0.5, 0.0};
  // Where the cycle shrinks to a fold-Hopf point, the cosine tends to 1 without passing it. Its
  // error, which is below this, would then show false resonances.
  constexpr double kLeastChange = 1e-6;
  const bool torus = type == "torus";
  if (!torus && type != "cycle_fold" && type != "cycle_flip") return {};
  const double critical = type == "cycle_flip" ? -1 : 1;
  const auto cosine_at = [&](const Track& at) -> double {
    const auto multipliers = multipliers_of(field, at.cycle);
    if (multipliers.size() < 2) return NAN;
    return torus ? cosine_of_pair(multipliers) : cosine_beside(multipliers, critical);
  };
  const double first = cosine_at(from), last = cosine_at(to);
  std::vector<Event> events;
  for (std::size_t k = 0; k < kCosines.size() && std::abs(last - first) > kLeastChange; ++k) {
    const double cosine = kCosines[k];
    if ((!torus && cosine != critical) || (first > cosine) == (last > cosine)) continue;
    for (const auto& [before, after] : tracer.changes(
             from, to, [&](const Track& at) { return cosine_at(at) > cosine ? 1 : 0; })) {
      // A multiplier of 1 that belongs to an invader is no resonance.
      if (std::abs(cosine_at(before) - cosine) < kCritical && !invader_of(field, before.cycle))
        events.push_back({fmt::format("resonance_1_{}", k + 1), before});
    }
  }
  std::ranges::sort(events, {}, [&](const Event& event) {
    return from.cycle.norm(event.track.cycle.u - from.cycle.u);
  });
  return events;
}

}  // namespace lyapscan::cycles
