#include "analysis/cycles/cycles.hpp"

#include <algorithm>

#include "analysis/cycles/line_seeds.hpp"
#include "analysis/cycles/seeds.hpp"
#include "analysis/cycles/shape.hpp"
#include "analysis/cycles/switching.hpp"
#include "base/waiting.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace cycles {
namespace {

// The longest step along an axis: of a branch that is drawn, and of one that only seeds curves.
constexpr double kDrawnStride = 0.01, kSeedingStride = 0.05;

// Follows a cycle along an axis to its first event, or for `kProbeReach` steps of this signed
// length.
HalfBranch follow_ahead(VectorField& field, const Track& start, int axis, double step) {
  const double from = start.cycle.shares()[axis];
  return follow_branch(field, step * start.heading(axis) > 0 ? start : reversed(start), axis,
                       std::abs(step), [&](const HalfBranch& so_far) {
                         const double gone = (so_far.last.shares()[axis] - from) / step;
                         return so_far.events.empty() && std::abs(gone) < kProbeReach;
                       });
}

Fate fate_of(VectorField& field, const HalfBranch& half, const Track& start,
             const Departure& departure) {
  const int axis = departure.axis;
  const auto gone = [&](double share) {
    return (share - start.cycle.shares()[axis]) / departure.step;
  };
  double farthest = 0;
  for (const Vertex& at : half.vertices)
    farthest = std::max(farthest, gone(share_of(field.study.axes[axis], at.parameters[axis])));
  if (!half.events.empty()) farthest = gone(half.events[0].track.cycle.shares()[axis]);
  if (farthest < kAtNeighbour)
    return half.events.empty() && half.end == End::kInfinite ? Fate::kLeaves : Fate::kEnds;
  const auto there = departure.twin ? from_scan(field, *departure.twin, axis) : std::nullopt;
  return there && half.passes_through(fingerprint_of(field, there->cycle)) ? Fate::kArrives
                                                                           : Fate::kPersists;
}

class CycleBranches : public Follower {
 public:
  CycleBranches(const Study& study, const Conserved& conserved, int longest, Bifurcations& found)
      : field_(study, conserved),
        longest_(longest),
        found_(found),
        tree_(field_, 0, kDrawnStride, longest, found) {}

  void run(const Windows* windows, const Scanner* scanner) {
    for (const auto& point : std::vector(found_.points)) {
      if (point.type != "hopf" || tree_.add_from_hopf(point.at)) continue;
      found_.warnings.push_back("no cycle could be started from the Hopf point at " +
                                parameters_text(field_.study, point.at));
    }
    add_through_initial_state();
    for (const ScannedCycle& cell :
         windows != nullptr ? windows->middles(longest_) : std::vector<ScannedCycle>()) {
      const double share = share_of(field_.study.axes[0], cell.parameters[0]);
      if (cell.period == 0 || !(share >= 0 && share <= 1)) continue;
      if (const auto start = from_scan(field_, cell, 0)) tree_.add(*start);
    }
    if (scanner != nullptr) seed_line(field_, *scanner, 0, 0, longest_, tree_);
  }

  Fate probe(const Departure& departure) override {
    const auto start = from_scan(field_, departure.cell, 0);
    if (!start) return Fate::kEnds;
    tree_.add(*start);
    return fate_of(field_, follow_ahead(field_, *start, 0, departure.step), *start, departure);
  }

 private:
  // This is how a user points to an unstable cycle, so its period may exceed the longest.
  void add_through_initial_state() {
    constexpr int kMostReturns = 16;
    constexpr double kNearReturn = 1e-2;
    const Study& study = field_.study;
    const double value = study.inputs[study.axes[0].input], share = share_of(study.axes[0], value);
    if (field_.calendar || !(share >= 0 && share <= 1)) return;
    const Eigen::Map<const VectorXd> state(&study.inputs[study.model.parameter_count()], field_.n);
    const auto cycles =
        from_returns(field_, {{value}, state, {}, 0, 0}, 0, kMostReturns, kNearReturn);
    if (!cycles.empty()) tree_.add(cycles[0]);
  }

  VectorField field_;
  int longest_;
  Bifurcations& found_;
  BranchTree tree_;
};

class CycleCurves : public Follower {
 public:
  CycleCurves(const Study& study, const Conserved& conserved, int longest, Bifurcations& found)
      : study_(study), field_(study, conserved), longest_(longest), found_(found) {}

  void run(const Scanner* scanner) {
    for (const BifurcationCurve& curve : std::vector(found_.curves)) {
      if (curve.type == "hopf") start_from(curve);
    }
    if (scanner == nullptr) return;
    // Any curve that is not a small loop crosses the middle of the plane or leaves by a side. The
    // lines are off the round values, where models tend to be degenerate.
    for (const double held : {0.5137, 0.0131, 0.9873}) {
      for (const int axis : {0, 1})
        add_curves_on_line(axis, [&](BranchTree& tree) {
          seed_line(field_, *scanner, axis, held, longest_, tree);
        });
    }
  }

  Fate probe(const Departure& departure) override {
    const int axis = departure.axis;
    const auto start = from_scan(field_, departure.cell, axis);
    if (!start) return Fate::kEnds;
    const HalfBranch half = follow_ahead(field_, *start, axis, departure.step);
    // Where the cycle meets another branch, the bifurcation is one of that branch.
    std::optional<Track> other;
    if (half.events.empty()) {
      if (half.end == End::kMerged) other = from_merge(field_, half.last, axis);
    } else if (half.events[0].type == kJunction) {
      other = from_crossing(field_, half.events[0].track, axis);
    } else {
      add_curve(half.events[0]);
    }
    for (const double side : {1, -1}) {
      if (!other) break;
      const auto events = follow_ahead(field_, *other, axis, side * departure.step).events;
      if (!events.empty()) add_curve(events[0]);
    }
    return fate_of(field_, half, *start, departure);
  }

 private:
  // The branches from some points of a Hopf curve, among them two near each end, since that may be
  // a Bogdanov-Takens point. Each goes along the axis that crosses the curve best.
  void start_from(const BifurcationCurve& hopf) {
    const auto last = static_cast<double>(hopf.vertices.size() - 1);
    for (const double share : {0.02, 0.98, 0.1, 0.9, 0.5, 0.25, 0.75}) {
      const auto k = static_cast<std::size_t>(share * last);
      if (k + 1 >= hopf.vertices.size()) continue;
      const Vertex &at = hopf.vertices[k], &next = hopf.vertices[k + 1];
      const auto move = [&](int a) {
        return std::abs(share_of(study_.axes[a], next.parameters[a]) -
                        share_of(study_.axes[a], at.parameters[a]));
      };
      add_curves_on_line(move(0) < move(1) ? 0 : 1,
                         [&](BranchTree& tree) { tree.add_from_hopf(at); });
    }
  }

  // `plant` adds branches to the tree of one line. Each of their bifurcations then starts a curve.
  void add_curves_on_line(int axis, const std::function<void(BranchTree&)>& plant) {
    Bifurcations on_line;
    BranchTree tree(field_, axis, kSeedingStride, longest_, on_line);
    plant(tree);
    for (const std::string& warning : on_line.warnings)
      found_.warnings.push_back("curves may be missing, because in the search for them " + warning);
    // A branch that winds towards a homoclinic loop gains maxima, and has folds and flips without
    // end. The longest period bounds them.
    for (const Event& event : tree.events()) {
      if (event.type == "homoclinic" || period_of(field_, event.track.cycle) <= longest_)
        add_curve(event);
    }
  }

  [[nodiscard]] bool is_known(const Event& event) {
    const Cycle& cycle = event.track.cycle;
    if (event.type == "homoclinic") return has_loop_at(vertex_of(field_, cycle));
    return event.type == kJunction ||
           any_passes_through(followed_[event.type], fingerprint_of(field_, cycle));
  }

  void add_curve(const Event& event) {
    // Along some curves of an autonomous flow the time and the number of maxima grow without bound.
    constexpr double kMostGrowthOfTime = 10;
    if (is_known(event)) return;
    const auto is_too_slow = [&](const Vertex& at) {
      return !field_.calendar && event.type != "homoclinic" &&
             at.cycle_time >= kMostGrowthOfTime * event.track.cycle.time();
    };
    const auto goes_on = [&](const HalfBranch& half) {
      const Vertex& last = half.vertices.back();
      if (event.type == "homoclinic") return !has_loop_at(last);
      // It may run into a piece of itself that was lost from the other side.
      if (any_passes_through(followed_[event.type], half.fingerprints.back())) return false;
      return !is_too_slow(last);
    };
    std::vector<HalfBranch> halves = {follow_curve(field_, event, -1, goes_on)};
    if (halves[0].end != End::kClosed) halves.push_back(follow_curve(field_, event, 1, goes_on));
    add_halves(study_, event.type, period_of(field_, event.track.cycle), halves, found_);
    for (const HalfBranch& half : halves) {
      if (!is_too_slow(half.vertices.back())) continue;
      found_.warnings.push_back(
          fmt::format("a {} curve was left at {}, where its cycle has become ten times as slow",
                      event.type, parameters_text(study_, half.vertices.back())));
    }
    for (const HalfBranch& half : halves)
      followed_[event.type].push_back(
          {.vertices = {}, .fingerprints = half.fingerprints, .events = {}, .last = {}});
    for (const HalfBranch& half : halves) {
      for (const Event& resonance : half.events) {
        add_point(found_, study_, point_of(field_, resonance));
        // A torus curve ends on a curve of folds or of flips, so each of those leads to the other.
        const bool is_one_to_one = resonance.type == "resonance_1_1";
        if (!is_one_to_one && resonance.type != "resonance_1_2") continue;
        const char* other = event.type != "torus" ? "torus"
                            : is_one_to_one       ? "cycle_fold"
                                                  : "cycle_flip";
        add_curve({other, resonance.track});
      }
    }
  }

  // One loop is approximated by cycles of any long time, so it is known by its place and range.
  [[nodiscard]] bool has_loop_at(const Vertex& at) const {
    constexpr double kSameRange = 0.4;  // loose, since a long cycle only approximates it
    const auto place = [&](const Vertex& vertex) {
      return Eigen::Vector2d(share_of(study_.axes[0], vertex.parameters[0]),
                             share_of(study_.axes[1], vertex.parameters[1]));
    };
    for (const BifurcationCurve& curve : found_.curves) {
      for (std::size_t k = 1; curve.type == "homoclinic" && k < curve.vertices.size(); ++k) {
        const Vertex& vertex = curve.vertices[k];
        const double size = (at.highest - at.lowest).norm();
        if (lies_between(place(at), place(curve.vertices[k - 1]), place(vertex)) &&
            (vertex.highest - at.highest).norm() + (vertex.lowest - at.lowest).norm() <
                kSameRange * size)
          return true;
      }
    }
    return false;
  }

  const Study& study_;
  VectorField field_;
  int longest_;
  Bifurcations& found_;
  std::map<std::string, std::vector<HalfBranch>> followed_;  // by type
};

}  // namespace
}  // namespace cycles

std::unique_ptr<Follower> follow_cycles(const Study& study, const Conserved& conserved, int longest,
                                        const Windows* windows, const Scanner* scanner,
                                        Bifurcations& found) {
  const Waiting waiting("following cycles");
  if (study.axes.size() == 1) {
    auto branches = std::make_unique<cycles::CycleBranches>(study, conserved, longest, found);
    branches->run(windows, scanner);
    return branches;
  }
  auto curves = std::make_unique<cycles::CycleCurves>(study, conserved, longest, found);
  curves->run(scanner);
  return curves;
}

}  // namespace lyapscan
