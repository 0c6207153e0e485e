#include "analysis/continuation/scan_check.hpp"

#include <algorithm>
#include <set>

#include "analysis/continuation/outlines.hpp"
#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "study/axis_shares.hpp"

namespace lyapscan {
namespace {

constexpr std::size_t kMostCurves = 500;  // a figure with more shows nothing

class EdgeChecker {
 public:
  EdgeChecker(const Study& study, const Windows& windows, const FollowerOf& follower_of,
              Bifurcations& found)
      : study_(study),
        windows_(windows),
        follower_of_(follower_of),
        found_(found),
        outlines_(windows) {}

  void run() {
    find_edges();
    Waiting waiting("checking the diagram against the scan");
    for (std::size_t k = 0; k < sides_.size(); ++k) {
      stop_if_asked();
      waiting.set_done(static_cast<double>(k) / static_cast<double>(sides_.size()));
      outlines_.update(found_);
      probe(sides_[k]);
    }
    outlines_.update(found_);
    report();
  }

 private:
  struct Edge {
    long first, second;  // they are neighbours, but for any undecided cells between them
    int axis;
    std::set<Fate> fates = {};      // of the sides that were probed
    std::vector<long> ending = {};  // the cells whose fate is `kEnds`
    bool left_out = false;          // because of `kMostCurves`
  };
  // An edge as seen from one of its cells, whose equilibrium or cycle was asked for.
  struct Side {
    std::size_t edge;
    long cell, direction;
    long depth;  // the cells of the same window in a row behind it, itself included
  };

  [[nodiscard]] Follower* follower_at(long cell) const {
    const int period = windows_.period_of(cell);
    return period > 0 ? follower_of_(period, windows_.time_of(cell)) : nullptr;
  }

  [[nodiscard]] bool is_regular(long cell) const {
    return windows_.period_of(cell) > 0 || windows_.regime_of(cell) == Regime::kQuasiperiodic;
  }

  [[nodiscard]] bool is_undecided(long cell) const {
    const Regime regime = windows_.regime_of(cell);
    return regime == Regime::kUndecided || regime == Regime::kStiff || regime == Regime::kPending;
  }

  // The scan of a file may cover more than the diagram does.
  [[nodiscard]] double share_in_diagram(long cell, int axis) const {
    const Axis& scanned = windows_.scanned().axes[axis];
    const auto index = static_cast<double>(windows_.index_of(cell, axis));
    return share_of(study_.axes[axis],
                    value_on(scanned, index / static_cast<double>(scanned.points - 1)));
  }

  [[nodiscard]] bool is_in_diagram(long cell) const {
    constexpr double kRounding = 1e-12;  // so that the ends of an axis are inside
    for (int axis = 0; axis < std::ssize(study_.axes); ++axis) {
      if (!(std::abs(share_in_diagram(cell, axis) - 0.5) <= 0.5 + kRounding)) return false;
    }
    return true;
  }

  // Orbits settle slowly near a bifurcation, so a band of undecided cells often lies on its curve.
  // This gives the decided cell on the far side of such a band, if the band is thin.
  [[nodiscard]] std::optional<long> decided_beyond(long cell, int axis, long direction) const {
    constexpr long kWidestBand = 3;
    for (long steps = 2; steps <= kWidestBand + 1 && !is_undecided(cell); ++steps) {
      const auto other = windows_.neighbour(cell, axis, direction * steps);
      if (other && is_in_diagram(*other) && !is_undecided(*other)) return other;
    }
    return std::nullopt;
  }

  // Whether the equilibrium or cycle of the cell `of` has a curve across an edge, or else near it.
  [[nodiscard]] bool has_curve(const Edge& edge, long of, bool or_near = false) const {
    for (long cell = edge.first;;
         cell = windows_.neighbour(cell, edge.axis, 1).value_or(edge.second)) {
      if (or_near && outlines_.passes(cell, of)) return true;
      if (cell == edge.second) return false;
      if (outlines_.separates(cell, edge.axis, of)) return true;
    }
  }

  // The sides of wide windows come first, so that `kMostCurves` leaves out only narrow ones.
  void find_edges() {
    for (long cell = 0; cell < windows_.size(); ++cell) {
      if (!is_in_diagram(cell)) continue;
      ++check_.cells;
      check_.undecided_cells += is_undecided(cell) ? 1 : 0;
      for (int axis = 0; axis < std::ssize(study_.axes); ++axis) {
        const auto next = windows_.neighbour(cell, axis, 1);
        if (!next || !is_in_diagram(*next) || !windows_.has_edge_after(cell, axis)) continue;
        if (is_undecided(cell) && decided_beyond(*next, axis, -1)) continue;  // it has been bridged
        const auto beyond = is_undecided(*next) ? decided_beyond(cell, axis, 1) : std::nullopt;
        if (!beyond || !windows_.same_kind(cell, *beyond))
          add_edge({cell, beyond.value_or(*next), axis});
      }
    }
    std::ranges::stable_sort(sides_, {}, [&](const Side& side) {
      return std::pair(-side.depth, windows_.period_of(side.cell));
    });
  }

  void add_edge(const Edge& edge) {
    constexpr long kDeep = 8;  // cells; all wider windows count alike
    const std::size_t sides_before = sides_.size();
    for (const auto& [cell, direction] : {std::pair(edge.first, 1), std::pair(edge.second, -1)}) {
      if (follower_at(cell) == nullptr) continue;
      Side side = {edges_.size(), cell, direction, 1};
      for (long inner = cell; side.depth < kDeep; ++side.depth) {
        const auto behind = windows_.neighbour(inner, edge.axis, -direction);
        if (!behind || !windows_.same_cycle(inner, *behind)) break;
        inner = *behind;
      }
      sides_.push_back(side);
    }
    if (sides_.size() > sides_before || (is_regular(edge.first) && is_regular(edge.second)))
      edges_.push_back(edge);
  }

  // A fine scan has too many edges to probe, most of them jumps. So it is divided into about 100
  // blocks along each axis, and a jump stands for the like edges of its block.
  [[nodiscard]] std::vector<long> block_of(const Side& side) const {
    constexpr long kBlocks = 100;
    std::vector<long> key = {edges_[side.edge].axis, side.direction, windows_.period_of(side.cell)};
    for (int axis = 0; axis < std::ssize(study_.axes); ++axis) {
      const long width =
          study_.axes.size() == 1 ? 1 : windows_.scanned().axes[axis].points / kBlocks;
      key.push_back(windows_.index_of(side.cell, axis) / std::max(width, 1L));
    }
    return key;
  }

  void probe(const Side& side) {
    Edge& edge = edges_[side.edge];
    if (edge.fates.contains(Fate::kArrives) || has_curve(edge, side.cell)) return;
    if (jumps_.contains(block_of(side))) {
      edge.fates.insert(Fate::kPersists);
    } else if (study_.axes.size() == 2 && found_.curves.size() >= kMostCurves) {
      edge.left_out = true;
    } else {
      const double step =
          share_in_diagram(edge.second, edge.axis) - share_in_diagram(edge.first, edge.axis);
      Departure departure = {
          windows_.cycle_at(side.cell), edge.axis, static_cast<double>(side.direction) * step, {}};
      if (windows_.same_cycle(edge.first, edge.second))
        departure.twin = windows_.cycle_at(side.direction > 0 ? edge.second : edge.first);
      const Fate fate = follower_at(side.cell)->probe(departure);
      edge.fates.insert(fate);
      if (fate == Fate::kEnds) edge.ending.push_back(side.cell);
      if (fate == Fate::kPersists) jumps_.insert(block_of(side));
    }
  }

  // It gives nothing where one attractor only changes quickly, or the scan stops deciding.
  [[nodiscard]] std::optional<EdgeReason> reason_for(const Edge& edge) const {
    const auto has_own_curve = [&](long cell) {
      return follower_at(cell) != nullptr && has_curve(edge, cell);
    };
    if (has_own_curve(edge.first) || has_own_curve(edge.second)) return EdgeReason::kCurve;
    if (edge.fates.contains(Fate::kArrives)) {
      if (windows_.period_of(edge.first) == windows_.period_of(edge.second)) return std::nullopt;
      return EdgeReason::kNewMaximum;
    }
    if (edge.left_out) return EdgeReason::kTooManyCurves;
    const auto has_curve_nearby = [&](long cell) { return has_curve(edge, cell, true); };
    if (!edge.ending.empty())
      return std::ranges::any_of(edge.ending, has_curve_nearby) ? EdgeReason::kCurve
                                                                : EdgeReason::kUnexplained;
    if (edge.fates.contains(Fate::kLeaves)) return EdgeReason::kOutsideBox;
    // Such a cycle or torus may end here, whatever becomes of the attractor on the other side.
    const auto is_not_followed = [&](long cell) {
      return is_regular(cell) && follower_at(cell) == nullptr;
    };
    if (is_not_followed(edge.first) || is_not_followed(edge.second))
      return EdgeReason::kNotFollowed;
    if (is_undecided(edge.first) || is_undecided(edge.second)) return std::nullopt;
    return EdgeReason::kJump;
  }

  void report() {
    for (const Edge& edge : edges_) {
      const auto reason = reason_for(edge);
      if (!reason) continue;
      ScanCheck::Edge& listed = check_.edges.emplace_back(ScanCheck::Edge{*reason, {}});
      for (int a = 0; a < std::ssize(study_.axes); ++a) {
        const double middle =
            (share_in_diagram(edge.first, a) + share_in_diagram(edge.second, a)) / 2;
        listed.parameters.push_back(value_on(study_.axes[a], middle));
      }
    }
    if (2 * check_.undecided_cells > check_.cells) {
      found_.warnings.emplace_back(
          "most cells of the scan are undecided, so it says little about whether the diagram is "
          "complete; a longer transient and duration in [scan] may decide them");
    }
    if (check_.count(EdgeReason::kTooManyCurves) > 0) {
      found_.warnings.push_back(fmt::format(
          "the narrower windows are left out after {} curves; lower --period", kMostCurves));
    }
    if (const long count = check_.count(EdgeReason::kUnexplained); count > 0) {
      const auto first =
          std::ranges::find(check_.edges, EdgeReason::kUnexplained, &ScanCheck::Edge::reason);
      found_.warnings.push_back(fmt::format(
          "the diagram may be incomplete: a scan shows {} edge{} that no {} explains, such as near "
          "{}. The result lists each as unexplained, and a figure marks it",
          count, count == 1 ? "" : "s", study_.axes.size() == 1 ? "point" : "curve",
          parameters_text(study_, {first->parameters, {}})));
    }
    found_.check = std::move(check_);
  }

  const Study& study_;
  const Windows& windows_;
  const FollowerOf& follower_of_;
  Bifurcations& found_;
  Outlines outlines_;
  std::vector<Edge> edges_;
  std::vector<Side> sides_;
  std::set<std::vector<long>> jumps_;  // by `block_of`
  ScanCheck check_;
};

}  // namespace

void check_against_scan(const Study& study, const Windows& windows, const FollowerOf& follower_of,
                        Bifurcations& found) {
  EdgeChecker(study, windows, follower_of, found).run();
}

}  // namespace lyapscan
