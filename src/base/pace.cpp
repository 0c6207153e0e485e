#include "base/pace.hpp"

#include <algorithm>

namespace lyapscan {
namespace {

// The speed is averaged over an eighth to a quarter of the time so far. Bounds in seconds keep it
// steady in a short wait, and quick to notice a slow end in a long one.
double averaging_time(double time) { return std::clamp(time / 8, 3.0, 60.0); }

}  // namespace

void Pace::note(double time, double done) {
  if (has_reading_ && done > latest_.done) moved_at_ = time;
  has_reading_ = true;
  latest_ = {time, done};
  if (!moved_at_) from_ = next_from_ = latest_;
  if (time - next_from_.time < averaging_time(time)) return;
  from_ = next_from_;
  next_from_ = latest_;
}

std::optional<double> Pace::seconds_left() const {
  constexpr double kShortestStandstill = 2;  // seconds; a launch can take a part of that
  constexpr double kShortestSample = 0.5;    // seconds
  const double time = latest_.time - from_.time, gain = latest_.done - from_.done;
  if (!moved_at_ || time < kShortestSample || gain <= 0 || latest_.done >= 1) return std::nullopt;
  const double left = time * (1 - latest_.done) / gain;
  if (latest_.time - *moved_at_ > std::max(kShortestStandstill, left)) return std::nullopt;
  return left;
}

}  // namespace lyapscan
