#include "backend/reference/spikes.hpp"

#include <algorithm>
#include <cmath>

namespace lyapscan::reference {

std::vector<Extrema::Point> Extrema::spikes(const Point& last) const {
  const Settings& settings = study_.settings;
  const int i = settings.spike_variable;
  std::vector<Point> tops;
  if (study_.model.periods[i] != kNoNode) {
    for (std::size_t k = 1; k < points_.size(); ++k) {
      if (rising_[k - 1] && !rising_[k]) tops.push_back(points_[k]);
    }
    return tops;
  }

  std::vector<Point> points = points_;
  points.push_back(last);
  double size = 0;
  for (const Point& point : points)
    size = std::max(size, study_.model.positive[i] ? 0 : std::abs(point[i]) / 4);

  // A spike is the highest point between two that are low enough.
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double top = points[k][i];
    const double foot =
        settings.spike_threshold.value_or(top - 10 * settings.tolerance * (std::abs(top) + size));
    const auto falls = [&](const auto& first, const auto& end, bool ties) {
      const auto stop = std::find_if(first, end, [&](const Point& p) {
        return p[i] < foot || p[i] > top || (ties && p[i] == top);
      });
      return stop != end && (*stop)[i] < foot;
    };
    const auto here = points.begin() + static_cast<std::ptrdiff_t>(k);
    if (top > foot && falls(here + 1, points.end(), false) &&
        falls(std::make_reverse_iterator(here), points.rend(), true))
      tops.push_back(points[k]);
  }
  return tops;
}

}  // namespace lyapscan::reference
