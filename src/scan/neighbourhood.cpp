#include "scan/neighbourhood.hpp"

#include <algorithm>
#include <cmath>

namespace lyapscan {

Neighbourhood::Neighbourhood(std::vector<double> points, bool joined, std::vector<double> scales,
                             std::vector<double> periods)
    : points_(std::move(points)),
      scales_(std::move(scales)),
      periods_(std::move(periods)),
      joined_(joined),
      parts_(points_.size() / scales_.size()) {}

// States are asked about in the reverse order of time, so the search goes backwards from the part
// that was nearest to the last one.
double Neighbourhood::distance(std::span<const double> state, double enough) {
  double least = INFINITY;
  for (std::size_t count = 0, part = latest_; count < parts_ && !(least <= enough); ++count) {
    const double own = distance_to_part(state, part);
    if (own < least) std::tie(least, latest_) = std::pair(own, part);
    part = (part == 0 ? parts_ : part) - 1;
  }
  return least;
}

// A part is one point, or on a curve the chord from that point to the next.
double Neighbourhood::distance_to_part(std::span<const double> state, std::size_t part) const {
  const std::size_t n = scales_.size();
  const double* const from = &points_[part * n];
  const double* const to = &points_[(part + 1) % parts_ * n];
  const auto difference = [&](const double* a, std::size_t i) {
    return (periods_[i] > 0 ? std::remainder(a[i] - from[i], periods_[i]) : a[i] - from[i]) /
           scales_[i];
  };
  double along = 0, length = 0;
  for (std::size_t i = 0; i < n && joined_; ++i) {
    along += difference(state.data(), i) * difference(to, i);
    length += difference(to, i) * difference(to, i);
  }
  const double share = length > 0 ? std::clamp(along / length, 0.0, 1.0) : 0;
  double largest = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double gap = std::abs(difference(state.data(), i) - share * difference(to, i));
    if (!(gap <= largest)) largest = std::isnan(gap) ? INFINITY : gap;
  }
  return largest;
}

}  // namespace lyapscan
