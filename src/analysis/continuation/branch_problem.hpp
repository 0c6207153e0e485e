#pragma once

#include "analysis/continuation/chart.hpp"
#include "analysis/continuation/continuation.hpp"
#include "analysis/continuation/follower.hpp"

namespace lyapscan {

/// The branch of an equilibrium, or of a map's cycle, along one axis.
///
/// Bifurcations are found where the number of unstable eigenvalues changes. Unlike the usual test
/// functions, that number ignores neutral saddles and notices eigenvalues that cross together.
class BranchProblem {
 public:
  /// If the chart has a second axis, that one is `held` at a share of its range.
  BranchProblem(Chart& chart, Face face, int period, int axis = 0, double held = 0);

  [[nodiscard]] ImplicitCurve curve() const;
  [[nodiscard]] bool is_stable(const VectorXd& u) const { return unstable(u).empty(); }

  struct Change {
    VectorXd u;
    BifurcationPoint point;  ///< it has no type where the stability changes by a jump
  };
  /// The changes of stability between two neighbours.
  [[nodiscard]] std::vector<Change> inspect(const VectorXd& a, const VectorXd& b) const;

 private:
  [[nodiscard]] std::vector<Complex> unstable(const VectorXd& u) const;
  [[nodiscard]] long unstable_count(const VectorXd& u) const;
  void classify_steady(BifurcationPoint& point, const VectorXd& u, const VectorXd& a,
                       const VectorXd& b) const;
  [[nodiscard]] std::optional<BifurcationPoint> classify(const VectorXd& u, const VectorXd& a,
                                                         const VectorXd& b) const;

  Chart& chart_;
  Face face_;
  int period_;
  int along_;  // the place of the axis among the chart's coordinates
  double held_;
  bool flow_;
};

/// What becomes of a scan's equilibrium, or of a map's cycle, on its way out of its cell.
struct Outlook {
  Fate fate;
  Face face = 0;
  std::optional<VectorXd> start = {};  ///< in the chart, if Newton's method has confirmed it
  std::optional<BifurcationPoint> first = {};  ///< its first bifurcation within `kProbeReach`
};
Outlook look_ahead(Chart& chart, const Departure& departure);

}  // namespace lyapscan
