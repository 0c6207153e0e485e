#include "analysis/cycles/branch_tree.hpp"

#include <algorithm>
#include <numbers>

#include "analysis/cycles/floquet.hpp"
#include "analysis/cycles/shape.hpp"
#include "analysis/cycles/switching.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan::cycles {
namespace {

// A branch starts, and merges, about 2e-3 from its end point. This is a distance of fingerprints.
constexpr double kNearEnd = 5e-3;

// A Hopf point as a cycle of no size. Its time is that of the pair of eigenvalues which is nearest
// to the imaginary axis.
Vertex as_cycle(VectorField& field, Vertex hopf) {
  std::vector<double> shares;
  for (std::size_t a = 0; a < hopf.parameters.size(); ++a)
    shares.push_back(share_of(field.study.axes[a], hopf.parameters[a]));
  field.enter(shares.data(), 0);
  field.evaluate(hopf.state.data(), 0);
  const auto values = field.conserved.eigenvalues_of(field.jacobian.leftCols(field.n));
  const Complex critical = std::ranges::min(values, {}, [](Complex value) {
    return value.imag() != 0 ? std::abs(value.real() / value.imag()) : INFINITY;
  });
  hopf.cycle_time = 2 * std::numbers::pi / std::abs(critical.imag());
  hopf.lowest = hopf.highest = hopf.state;
  for (const Complex value : values) hopf.multipliers.push_back(std::exp(value * hopf.cycle_time));
  std::ranges::sort(hopf.multipliers, std::greater(),
                    [](Complex value) { return std::abs(value); });
  return hopf;
}

Vertex run_twice(Vertex flip) {
  flip.cycle_time *= 2;
  for (Complex& value : flip.multipliers) value *= value;
  return flip;
}

}  // namespace

BranchTree::BranchTree(VectorField& field, int axis, double stride, int longest,
                       Bifurcations& found)
    : field_(field), axis_(axis), stride_(stride), longest_(longest), found_(found) {}

void BranchTree::add(const Track& start) {
  if (!is_known(start.cycle)) grow(start);
}

bool BranchTree::add_from_hopf(const Vertex& hopf) {
  const Vertex origin = as_cycle(field_, hopf);
  if (!std::isfinite(origin.cycle_time)) return false;
  const auto start = from_hopf(field_, hopf, 2 * std::numbers::pi / origin.cycle_time, axis_);
  if (start && !has_end_near(*start) && !is_known(start->cycle)) grow(*start, origin);
  return start.has_value();
}

// A branch that starts beside its `origin` is followed away from that, and any other both ways.
void BranchTree::grow(const Track& start, const std::optional<Vertex>& origin) {
  constexpr int kMostBranches = 200;
  if (branches_ == kMostBranches) {
    return found_.warnings.push_back(fmt::format(
        "only the first {} branches of cycles were followed; lower --period", kMostBranches));
  }
  const auto follow = [&](const Track& track) {
    return follow_branch(field_, track, axis_, stride_,
                         [](const HalfBranch& /*half*/) { return true; });
  };
  std::vector<HalfBranch> halves = {origin ? HalfBranch() : follow(reversed(start))};
  if (halves[0].end != End::kClosed) halves.push_back(follow(start));
  if (are_known(halves)) return;
  if (origin) {
    halves[0].vertices = {halves[1].vertices[0], *origin};
    halves[0].vertices[1].stable = halves[1].vertices[0].stable;
  }
  add_halves(field_.study, "cycle", period_of(field_, start.cycle), halves, found_);
  std::vector<Event> events;
  for (const HalfBranch& half : halves) {
    events.insert(events.end(), half.events.begin(), half.events.end());
    followed_.push_back({.vertices = {},
                         .fingerprints = half.fingerprints,
                         .events = {},
                         .end = half.end,
                         .last = {}});
  }
  events_.insert(events_.end(), events.begin(), events.end());
  ++branches_;
  for (const Event& event : events) {
    if (event.type != kJunction) add_point(found_, field_.study, point_of(field_, event));
  }
  for (const Event& event : events) switch_at(event);
  // The branch on which this one has ended has a bifurcation there, and so names the point.
  for (const HalfBranch& half : halves) {
    if (half.end != End::kMerged) continue;
    if (const auto other = from_merge(field_, half.last, axis_)) add(*other);
  }
}

void BranchTree::switch_at(const Event& event) {
  const BifurcationPoint point = point_of(field_, event);
  if (event.type == "cycle_crossing" || event.type == kJunction)
    switch_at_crossing(event, point.at);
  if (event.type != "cycle_flip" || 2 * point.period > longest_) return;
  const auto doubled = from_flip(field_, event.track, axis_);
  if (!doubled) return warn("no doubled cycle could be started from the flip at", point.at);
  if (!has_end_near(*doubled) && !is_known(doubled->cycle)) grow(*doubled, run_twice(point.at));
}

void BranchTree::switch_at_crossing(const Event& event, const Vertex& at) {
  const Cycle& cycle = event.track.cycle;
  const auto invader = invader_of(field_, cycle);
  const VectorXd fingerprint = fingerprint_of(field_, cycle);
  const auto is_here = [&](const VectorXd& each) { return (each - fingerprint).norm() < kNearEnd; };
  if (!invader && std::ranges::any_of(crossings_, is_here)) return;
  if (!invader) crossings_.push_back(fingerprint);
  const auto other = invader ? from_invasion(field_, cycle, *invader, axis_)
                             : from_crossing(field_, event.track, axis_);
  if (!other)
    return warn("the other branch of cycles could not be started from the crossing at", at);
  if (!invader) return grow(*other);  // its start is too near to the first branch for `is_known`
  if (!is_known(other->cycle)) grow(*other, at);
}

bool BranchTree::is_known(const Cycle& cycle) const {
  return any_passes_through(followed_, fingerprint_of(field_, cycle));
}

// Cycles near a crossing seem to lie on both branches, so nearly all of a known branch must be
// known.
bool BranchTree::are_known(const std::vector<HalfBranch>& halves) const {
  constexpr double kNearlyAll = 0.9;
  double known = 0, all = 0;
  for (const HalfBranch& half : halves) {
    for (const VectorXd& fingerprint : half.fingerprints) {
      known += any_passes_through(followed_, fingerprint) ? 1 : 0;
      ++all;
    }
  }
  return known >= kNearlyAll * all;
}

// Whether a branch that was followed earlier ends near `start`. Nearness must do, because a branch
// of cycles stops just short of the Hopf point or flip at which it ends.
bool BranchTree::has_end_near(const Track& start) const {
  const VectorXd fingerprint = fingerprint_of(field_, start.cycle);
  return std::ranges::any_of(followed_, [&](const HalfBranch& each) {
    return each.end == End::kMerged && (each.fingerprints.back() - fingerprint).norm() < kNearEnd;
  });
}

void BranchTree::warn(const std::string& text, const Vertex& at) {
  found_.warnings.push_back(text + " " + parameters_text(field_.study, at));
}

}  // namespace lyapscan::cycles
