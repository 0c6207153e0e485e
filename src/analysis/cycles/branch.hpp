// A branch of cycles along one axis, and its bifurcations.
#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/cycles/tracer.hpp"

namespace lyapscan::cycles {

/// `cycle_fold`, `cycle_flip`, `torus`, `cycle_crossing` or `homoclinic`.
struct Event {
  std::string type;
  Track track;
};

/// A branch or curve from a cycle in one direction.
struct HalfBranch {
  std::vector<Vertex> vertices;
  std::vector<VectorXd> fingerprints;  ///< from `fingerprint_of`
  std::vector<Event> events;
  End end = End::kStopped;

  [[nodiscard]] bool passes_through(const VectorXd& fingerprint) const;
  /// Adds a vertex. `critical` multipliers may lie on the unit circle of one that is stable.
  void add(VectorField& field, const Cycle& cycle, const std::vector<Complex>& multipliers,
           bool critical = false);
};

/// `goes_on` is called after each step, and may throw.
HalfBranch follow_branch(VectorField& field, const Track& start, int axis, double stride,
                         const std::function<bool(const HalfBranch&)>& goes_on);

/// The curve of an event over two axes, in one direction.
HalfBranch follow_curve(VectorField& field, const Event& event, double direction,
                        const std::function<bool(const HalfBranch&)>& goes_on);

}  // namespace lyapscan::cycles
