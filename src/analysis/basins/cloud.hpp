#pragma once

#include <cstdint>
#include <span>
#include <unordered_set>
#include <vector>

namespace lyapscan {

/// The boxes of state space that an orbit visits, at the finest size that its points fill.
class Cloud {
 public:
  /// `points` holds one state after another; `extents` gives each variable's length.
  Cloud(std::span<const double> points, std::vector<double> extents);

  void add(std::span<const double> points);
  /// The share of the points that lie in visited boxes.
  [[nodiscard]] double covers(std::span<const double> points) const;

 private:
  [[nodiscard]] std::uint64_t box_of(const double* point) const;

  std::vector<double> extents_;
  double divisions_ = 0;
  std::unordered_set<std::uint64_t> boxes_;
};

}  // namespace lyapscan
