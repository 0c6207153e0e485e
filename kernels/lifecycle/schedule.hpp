// Where the segments of a run end: in the transient, the warm-up of the tangent vectors, and the
// blocks of the window. These times shape the bits of a result, so they do not depend on the
// device.
#pragma once

#include "kernels/classify/series.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/steppers/stepper.hpp"
#include "kernels/tally.hpp"

namespace lyapscan::kernel {

// A map's segment may have to be replayed, so it has at most this many steps.
constexpr double kLongestSegment = 4096;
constexpr double kFirstSegment = 64;  // of a map's transient
// Longer cycles of a map are looked for only where the tangent does not grow.
constexpr double kUsualPeriod = 1024;

// The plan of a run that has been extended. Each doubling makes all that went before its transient.
LYAPSCAN_FN Plan plan_after(Plan plan, int doublings) {
  if (doublings == 0) return plan;
  plan.transient = plan.duration =
      (plan.transient + plan.duration) * double(U64(1) << (doublings - 1));
  return plan;
}

// Most of a map's invariant curves can be recognised long before its transient is over. So a part
// of the transient is run as a short window, the early test, which ends as soon as the orbit does
// not look like a torus. It has a warm-up and two blocks. The second takes weighted averages, and
// is as long as a usual block of the window, since shorter ones would give fewer digits.
constexpr double kEarlyTestStart = 384;
constexpr int kEarlyTestBlocks = 2;
constexpr double early_test_boundary_time(int boundary) {
  return boundary == 0 ? 512 : boundary == 1 ? 1536 : 4096;
}

struct Schedule {
  const Plan& plan;
  bool is_early_test;

  [[nodiscard]] LYAPSCAN_FN double end() const { return plan.transient + plan.duration; }

  [[nodiscard]] LYAPSCAN_FN int blocks() const {
    const int most = !Model::kNoisy ? +kMaxBlocks : has_many(plan.realisations) ? 2 : +kNoisyBlocks;
    // Blocks of a few steps depend on each other, so more of them would tell no more.
    const bool is_short = kCanShoot && plan.duration < kMapBurst * kMaxBlocks;
    return kContinuousTime ? most
                           : int(min<double>(plan.duration, is_short ? +kFewestBlocks : most));
  }

  [[nodiscard]] LYAPSCAN_FN double warm_up_start() const {
    constexpr double kStepsOfMap = 256;
    if (is_early_test) return kEarlyTestStart;
    // Tangent vectors with a past align slowly, so they get half of the transient.
    if (Model::kMatrixFree)
      return kContinuousTime ? plan.transient / 2
                             : floor(plan.transient / 2 / kMapBurst) * kMapBurst;
    if (!kContinuousTime) return plan.transient - min(plan.transient, +kStepsOfMap);
    return plan.transient - plan.transient / (Model::kNoisy ? 4 : 16);
  }

  // Shooting is tried after each segment of the transient. Most cells that reach a cycle do so
  // soon, so the segments start short, and double every second time. A flow also takes the sizes of
  // its variables from the last segment.
  [[nodiscard]] LYAPSCAN_FN double transient_segment_end(int number, double start) const {
    constexpr int kDoublings = 8;
    if (!kCanShoot && !kControlsSteps) return warm_up_start();
    const double growth = 1 << min(number / 2, +kDoublings);
    const double end = start + (kContinuousTime ? plan.transient * min(growth / 64, 1.0 / 8)
                                                : min(kFirstSegment * growth, +kLongestSegment));
    // Rounding must not leave a very short last segment.
    return end > warm_up_start() * (1 - 0x1p-40) ? warm_up_start() : end;
  }

  [[nodiscard]] LYAPSCAN_FN double boundary_time(int boundary) const {
    if (is_early_test) return early_test_boundary_time(boundary);
    const double share = plan.duration * boundary / blocks();
    if (kContinuousTime || boundary == 0 || boundary == blocks()) return plan.transient + share;
    // Segments of whole bursts can share a SIMD vector, however long each is.
    const bool is_long = !Model::kNoisy && plan.duration >= 16 * kMapBurst * kMaxBlocks;
    const double grid = is_long ? kMapBurst : 1;
    return floor((plan.transient + floor(share)) / grid) * grid;
  }

  [[nodiscard]] LYAPSCAN_FN double window_segment_end(int next_boundary, double start) const {
    const double end = boundary_time(next_boundary);
    return kCanShoot && !Model::kFlow ? min(end, start + kLongestSegment) : end;
  }

  // A probe follows a copy of the state from a boundary on, and looks for a close return.
  [[nodiscard]] LYAPSCAN_FN double probe_length(bool is_last, bool is_cycle_likely,
                                                double forcing_period) const {
    if (Model::kFlow)
      return max(plan.duration / (is_last ? 8 : 16), min(3 * forcing_period, plan.duration / 4));
    if (!is_cycle_likely) return min<double>(plan.max_period, +kUsualPeriod);
    return is_last ? plan.max_period : min<double>(plan.max_period, +kLongestSegment);
  }
};

}  // namespace lyapscan::kernel
