#include "backend/reference/recurrence.hpp"

#include <algorithm>
#include <cmath>

namespace lyapscan::reference {

bool is_almost_periodic(const std::vector<Values>& samples, const Values& periods,
                        const std::vector<int>& ignored, bool flow) {
  // Of the range. A flow's shifts fall between its samples.
  constexpr double kFar = 0.3;
  const double close = flow ? 0.1 : 0.02;
  constexpr std::size_t kFewest = 400;
  if (samples.size() < kFewest) return false;
  Values weights(periods.size());
  for (int i = 0; i < std::ssize(weights); ++i) {
    const auto [low, high] =
        std::ranges::minmax_element(samples, {}, [&](const Values& point) { return point[i]; });
    const double range = (*high)[i] - (*low)[i];
    if (std::ranges::count(ignored, i) == 0 && range > 1e-6 * std::abs((*high)[i]))
      weights[i] = 1 / range;
  }
  const auto repeats = [&](std::size_t shift, double within) {
    for (std::size_t k = shift; k < samples.size(); ++k) {
      for (std::size_t i = 0; i < weights.size(); ++i) {
        const double gap = samples[k][i] - samples[k - shift][i];
        if (std::abs(periods[i] > 0 ? std::remainder(gap, periods[i]) : gap) * weights[i] > within)
          return false;
      }
    }
    return true;
  };
  // The shortest shifts of a flow are close only because it is continuous.
  std::size_t shift = 1;
  while (shift < samples.size() / 2 && repeats(shift, kFar)) ++shift;
  while (shift < samples.size() / 2 && !repeats(shift, close)) ++shift;
  return shift < samples.size() / 2;
}

bool returns_ever_later(const std::vector<Values>& recoveries, double end) {
  // Where each stay is several times the last, no variable comes back often.
  Values all;
  for (const Values& times : recoveries) all.insert(all.end(), times.begin(), times.end());
  std::ranges::sort(all);
  const auto doubled = [&](std::size_t back) {
    const auto later = all.end() - 1 - static_cast<std::ptrdiff_t>(back);
    return later[0] - later[-1] > 2 * (later[-1] - later[-2]);
  };
  if (all.size() >= 4 && doubled(0) && doubled(1) && all.back() > 4 * all[all.size() - 3] &&
      end < 100 * all.back())
    return true;
  return std::ranges::any_of(recoveries, [&](const Values& times) {
    if (times.size() < 6) return false;
    const auto interval = [&](std::size_t k) { return times[k] - times[k - 1]; };
    const std::size_t last = times.size() - 1;
    for (std::size_t k = std::max<std::size_t>(last / 2, 2); k < last; ++k) {
      if (interval(k + 1) - interval(k) < interval(k) - interval(k - 1)) return false;
    }
    return interval(last) > interval(last - 1) && interval(last) > 3 * interval(1) &&
           end - times[last] < 100 * interval(last);
  });
}

bool is_slowing(const std::vector<Values>& recoveries) {
  return std::ranges::any_of(recoveries, [](const Values& times) {
    if (times.size() < 4) return false;
    const auto last = times.end() - 1;
    const double first = last[-2] - last[-3], second = last[-1] - last[-2],
                 third = last[0] - last[-1];
    return second > 1.01 * first && third - second >= second - first;
  });
}

}  // namespace lyapscan::reference
