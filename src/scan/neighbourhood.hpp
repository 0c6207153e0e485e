#pragma once

#include <span>
#include <vector>

namespace lyapscan {

/// Measures how far states are from a fixed point or a cycle.
class Neighbourhood {
 public:
  /// `points` holds one state after another. If they are `joined`, they are samples of a closed
  /// curve in their order. `periods` is that of each angle, and 0 for other variables.
  Neighbourhood(std::vector<double> points, bool joined, std::vector<double> scales,
                std::vector<double> periods);

  /// The largest difference in any variable, in units of its scale, from a near part of the
  /// attractor. The search ends at the first part that is within `enough`.
  double distance(std::span<const double> state, double enough);

 private:
  [[nodiscard]] double distance_to_part(std::span<const double> state, std::size_t part) const;

  std::vector<double> points_, scales_, periods_;
  bool joined_;
  std::size_t parts_, latest_ = 0;
};

}  // namespace lyapscan
