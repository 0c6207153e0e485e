// The steps that an orbit has taken within its longest delay.
#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include "backend/reference/step.hpp"

namespace lyapscan::reference {

/// The state, and then each tangent vector.
using Point = std::vector<Real>;

/// One step of all of those. A map's has only its end.
struct PastStep : Step<Real> {
  double start = 0;
  int kink = kSmooth;          ///< the order of the derivative that jumps at its end
  std::vector<Real> lateness;  ///< with which each neighbouring orbit makes a jump there

  static constexpr int kSmooth = 3;
};

class Past {
 public:
  Past(int variables, bool flow) : n_(variables), flow_(flow) {}

  std::deque<PastStep> steps;

  /// The step that holds this time, or the nearest.
  [[nodiscard]] const PastStep& at(double time) const {
    const auto found = std::ranges::lower_bound(steps, time, {}, &PastStep::time);
    return found == steps.end() ? steps.back() : *found;
  }

  /// The first step that ends in a kink after this time, or null.
  [[nodiscard]] const PastStep* next_kink(double time) const {
    const auto first = std::ranges::upper_bound(steps, time, {}, &PastStep::time);
    const auto found = std::find_if(
        first, steps.end(), [](const PastStep& step) { return step.kink < PastStep::kSmooth; });
    return found == steps.end() ? nullptr : &*found;
  }

  void forget_before(double time) {
    while (steps.size() > 1 && steps.front().time < time) steps.pop_front();
  }

  /// The mean product of two vectors over the time from `first` on.
  [[nodiscard]] Real product(int a, int b, double first) const {
    Real sum = 0;
    for (const PastStep& step : steps) {
      const double share = (step.time - std::max(step.start, first)) / (steps.back().time - first);
      for (int i = 0; i < n_ && share > 0; ++i)
        sum = sum + share * step.to[a * n_ + i] * step.to[b * n_ + i];
    }
    return sum;
  }

  /// Vector k becomes `keep` times itself plus `add` times another.
  void combine(Point& point, int k, Real keep, int other, Real add) const {
    for (int i = 0; i < n_; ++i)
      point[k * n_ + i] = keep * point[k * n_ + i] + add * point[other * n_ + i];
  }
  void combine(int k, Real keep, int other, Real add) {
    for (PastStep& step : steps) {
      combine(step.to, k, keep, other, add);
      if (!flow_) continue;
      for (Point* point : {&step.from, &step.from_rate, &step.to_rate})
        combine(*point, k, keep, other, add);
      if (!step.lateness.empty())
        step.lateness[k] = keep * step.lateness[k] + add * step.lateness[other];
    }
  }

 private:
  int n_;
  bool flow_;
};

}  // namespace lyapscan::reference
