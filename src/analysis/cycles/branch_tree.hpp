#pragma once

#include "analysis/cycles/branch.hpp"

namespace lyapscan::cycles {

/// The branches of cycles on one line along an axis. A branch that is added brings with it every
/// branch that starts from it or on which it ends, up to the `longest` period.
class BranchTree {
 public:
  /// Branches, points and warnings go into `found`.
  BranchTree(VectorField& field, int axis, double stride, int longest, Bifurcations& found);

  /// Follows the branch through a cycle, unless it is known.
  void add(const Track& start);
  /// Returns false if no cycle could be started there.
  bool add_from_hopf(const Vertex& hopf);

  /// The bifurcations of all branches, in the order in which they were met.
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }

 private:
  void grow(const Track& start, const std::optional<Vertex>& origin = {});
  void switch_at(const Event& event);
  void switch_at_crossing(const Event& event, const Vertex& at);
  [[nodiscard]] bool is_known(const Cycle& cycle) const;
  [[nodiscard]] bool are_known(const std::vector<HalfBranch>& halves) const;
  [[nodiscard]] bool has_end_near(const Track& start) const;
  void warn(const std::string& text, const Vertex& at);

  VectorField& field_;
  int axis_;
  double stride_;
  int longest_;
  Bifurcations& found_;
  std::vector<HalfBranch> followed_;
  std::vector<VectorXd> crossings_;  // the fingerprints of those at which it has switched
  std::vector<Event> events_;
  int branches_ = 0;
};

}  // namespace lyapscan::cycles
