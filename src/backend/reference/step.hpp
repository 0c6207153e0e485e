#pragma once

#include <vector>

namespace lyapscan::reference {

/// Where an orbit is, and the step that took it there.
template <class R>
struct Step {
  std::vector<R> x;
  double time = 0;
  double steps = 0;  ///< so far
  /// The step's two ends, without any jump at the second, and a flow's rates there.
  std::vector<R> from, to, from_rate, to_rate;

  /// On the cubic through the ends of the last step, which took the time `h`.
  [[nodiscard]] R interpolated(int i, double s, double h) const {
    const R line = (1 - s) * from[i] + s * to[i];
    return line +
           s * (s - 1) *
               ((1 - 2 * s) * (to[i] - from[i]) + h * ((s - 1) * from_rate[i] + s * to_rate[i]));
  }

  /// Over the last step, by Simpson's rule.
  [[nodiscard]] R mean(int i, double h) const {
    return (from[i] + 4 * interpolated(i, 0.5, h) + to[i]) / 6;
  }
};

}  // namespace lyapscan::reference
