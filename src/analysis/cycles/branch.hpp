// A branch of cycles along one axis, and its bifurcations.
#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/cycles/special_points.hpp"

namespace lyapscan::cycles {

/// A branch or curve from a cycle in one direction.
struct HalfBranch {
  std::vector<Vertex> vertices;
  std::vector<VectorXd> fingerprints;  ///< from `fingerprint_of`
  std::vector<Event> events;
  End end = End::kStopped;
  Cycle last;
  std::vector<Vertex> unlocated = {};  ///< just after each change of stability that has no event

  [[nodiscard]] bool passes_through(const VectorXd& fingerprint) const;
  /// Adds a vertex. `critical` multipliers may lie on the unit circle of one that is stable.
  void add(VectorField& field, const Cycle& cycle, const std::vector<Complex>& multipliers,
           bool critical = false);
};

BifurcationPoint point_of(VectorField& field, const Event& event);

bool any_passes_through(const std::vector<HalfBranch>& known, const VectorXd& fingerprint);

/// Adds to `found` the curve that joins one or two halves, the first of which runs backwards, and a
/// warning for each end at which it was lost. `type` is "cycle" for a branch.
void add_halves(const Study& study, const std::string& type, int period,
                const std::vector<HalfBranch>& halves, Bifurcations& found);

/// `goes_on` is called after each step.
HalfBranch follow_branch(VectorField& field, const Track& start, int axis, double stride,
                         const std::function<bool(const HalfBranch&)>& goes_on);

/// The curve of an event over two axes, in one direction.
HalfBranch follow_curve(VectorField& field, const Event& event, double direction,
                        const std::function<bool(const HalfBranch&)>& goes_on);

}  // namespace lyapscan::cycles
