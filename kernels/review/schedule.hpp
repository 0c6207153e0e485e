// The rounds of a run: the transient, a warm-up of the tangent, and the blocks of the window. They
// shape the bits of a result, so they depend on the plan alone.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/systems/system.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// A map's round may have to be replayed, so it has at most this many steps.
constexpr double kLongestRound = 4096;
// Longer cycles of a map are looked for only where the tangent does not grow.
constexpr double kUsualPeriod = 1024;

struct Schedule {
  const Plan& plan;

  [[nodiscard]] LYAPSCAN_FN double end() const { return plan.transient + plan.duration; }

  [[nodiscard]] LYAPSCAN_FN int blocks() const {
    return Model::kFlow ? kMaxBlocks : int(min<double>(plan.duration, kMaxBlocks));
  }

  [[nodiscard]] LYAPSCAN_FN double warm_up_start() const {
    constexpr double kSteps = 256;
    return plan.transient - (Model::kFlow ? plan.transient / 16 : min(plan.transient, kSteps));
  }

  // Rounds start short and double every second time, since most cells that reach a cycle do so
  // soon.
  [[nodiscard]] LYAPSCAN_FN double transient_round_end(int round, double start) const {
    constexpr double kFirstSteps = 64;
    constexpr int kDoublings = 8;
    const double growth = 1 << min(round / 2, +kDoublings);
    const double end = start + (Model::kFlow ? plan.transient * min(growth / 64, 1.0 / 8)
                                             : min(kFirstSteps * growth, +kUsualPeriod));
    // Rounding must not leave a very short last round.
    return end > warm_up_start() * (1 - 0x1p-40) ? warm_up_start() : end;
  }

  // Edge 0 is the start of the window.
  [[nodiscard]] LYAPSCAN_FN double edge_time(int edge) const {
    const double share = plan.duration * edge / blocks();
    if (Model::kFlow || edge == 0 || edge == blocks()) return plan.transient + share;
    // Legs of whole bursts can share a vector, however long each is.
    const double grid = plan.duration >= 16 * kMapBurst * kMaxBlocks ? kMapBurst : 1;
    return floor((plan.transient + floor(share)) / grid) * grid;
  }

  [[nodiscard]] LYAPSCAN_FN double measuring_round_end(int next_edge, double start) const {
    return Model::kFlow ? edge_time(next_edge) : min(edge_time(next_edge), start + kLongestRound);
  }

  // A probe watches a copy of the state, after a block.
  [[nodiscard]] LYAPSCAN_FN double probe_length(bool last, bool cycle_is_likely,
                                                double forcing_period) const {
    if (Model::kFlow)
      return max(plan.duration / (last ? 8 : 16), min(3 * forcing_period, plan.duration / 4));
    if (!cycle_is_likely) return min<double>(plan.max_period, +kUsualPeriod);
    return last ? plan.max_period : min<double>(plan.max_period, +kLongestRound);
  }
};

}  // namespace lyapscan::kernel
