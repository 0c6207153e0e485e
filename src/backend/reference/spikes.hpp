#pragma once

#include <utility>
#include <vector>
#include "backend/reference/real.hpp"
#include "backend/reference/step.hpp"
#include "study/study.hpp"

namespace lyapscan::reference {

/// The points of a flow at which its spiking variable may be greatest or least.
class Extrema {
 public:
  using Point = std::vector<double>;  ///< the state, and then the time

  explicit Extrema(const Study& study) : study_(study) {}

  /// After each step, which took the time `h`.
  void see(const Step<Real>& orbit, double h) {
    const int i = study_.settings.spike_variable;
    const auto add = [&](double s) {
      Point& point = points_.emplace_back();
      for (int k = 0; k < std::ssize(orbit.x); ++k)
        point.push_back(static_cast<double>(orbit.interpolated(k, s, h)));
      point.push_back(orbit.time - (1 - s) * h);
      rising_.push_back((s == 0 ? orbit.from_rate[i] : orbit.to_rate[i]) > 0);
    };
    const bool rises = orbit.from_rate[i] > 0;
    if (std::exchange(interrupted_, orbit.to[i] != orbit.x[i]) || rises != rising_.back()) add(0);
    if (rises != (orbit.to_rate[i] > 0)) {
      // Bisection, since the other variables change to first order with the time of the top.
      constexpr double kPrecision = 1e-6, kNudge = 1e-4;  // of the step
      double low = 0, high = 1;
      while (high - low > kPrecision) {
        const double s = (low + high) / 2;
        ((orbit.interpolated(i, s + kNudge, h) > orbit.interpolated(i, s - kNudge, h)) == rises
             ? low
             : high) = s;
      }
      add(high);
    }
    if (interrupted_) add(1);
  }

  /// The tops of the spikes. `last` is the state at the end.
  [[nodiscard]] std::vector<Point> spikes(const Point& last) const;

 private:
  const Study& study_;
  std::vector<Point> points_;
  std::vector<bool> rising_;  // just after each
  bool interrupted_ = true;
};

}  // namespace lyapscan::reference
