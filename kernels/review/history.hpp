// The measured window, block by block: how the tangent grew and where the state was.
#pragma once

#include "kernels/cell/record.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/elimination.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/math/exponential.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/outputs/state_range.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/legs.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/systems/system.hpp"
#include "kernels/verdict/block_series.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// Lengths are measured in fixed units, or relative to each population's present size. Both give the
// same exponents unless a population dies out; the second is not swamped by deep dips.
enum class Metric : int { kFixed, kRelative };

LYAPSCAN_COLD void seed_frame(const Cell& cell) {
  LyapunovRows& rows = cell.record.lyapunov;
  const State weights = cell.record.units.metric.get();
  LYAPSCAN_ROLLED for (int k = 0; k < kN - 1; ++k) {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const Scalar entry = generic_entry(k, i);
      rows.frame[k][i] = is_normal(Carry::kFrame, k) ? entry * weights[i] : entry / weights[i];
    }
  }
  rows.stretch = filled(Scalar(1));
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) rows.log2_growth[k] = 0;
}

// log V_1 to log V_n of Benettin's algorithm, measuring variable i in units of 1/weights[i].
LYAPSCAN_COLD Vector<double> log_volumes(const Cell& cell, const State& weights) {
  const LyapunovRows& rows = cell.record.lyapunov;
  Matrix<Big>& frame = cell.scratch.factor;
  Big all_weights = Big(1);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Big weight = to_big(weights[i]);
    all_weights = all_weights * weight;
    LYAPSCAN_ROLLED for (int k = 0; k < kN - 1; ++k) {
      const Big entry = to_big(rows.frame[k][i].get());
      frame[k][i] = is_normal(Carry::kFrame, k) ? entry / weight : entry * weight;
    }
  }

  const auto taken_out = [&](int k) { return rows.log2_growth[k] * kLn2; };
  const auto log_stretch = [&](int k, const Big& factor) {
    return log_size(factor * to_big(rows.stretch[k].get()));
  };
  Vector<double> volumes;
  if constexpr (kNeedsQr) {
    eliminate(&frame[0], kN - 1, [&](int k, const Big& diagonal) {
      volumes[k] = (k > 0 ? volumes[k - 1] : 0) + taken_out(k) + log_stretch(k, diagonal);
    });
  } else {
    LYAPSCAN_ROLLED for (int k = 0; k < kN - 1; ++k) {
      Big square = dot(frame[k], frame[k]);
      if (is_normal(Carry::kFrame, k)) square = square * all_weights * all_weights;
      volumes[k] = taken_out(k) + log_size(square) / 2;
    }
  }
  volumes[kN - 1] = taken_out(kN - 1) + log_stretch(kN - 1, all_weights);
  return volumes;
}

// The largest size of each variable in the block so far.
LYAPSCAN_COLD State block_level(const Cell& cell) {
  Outputs& window = cell.record.statistics.window;
  State level = magnitudes(window.get<StateMax>().bound.get());
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) level[i] =
      max(abs(window.get<StateMin>().bound[i].get()), level[i]);
  return level;
}

// Notes the edge that the orbit has reached, and opens the next block.
LYAPSCAN_COLD void note_edge(const Cell& cell, int edge) {
  EdgeRows& rows = cell.record.history[edge];
  State weights = cell.record.units.metric.get();
  Vector<double> volumes = log_volumes(cell, weights);
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) rows.log_volumes[int(Metric::kFixed)][k] =
      volumes[k];
  if constexpr (Model::kPositive != 0) {
    const State x = cell.record.orbit.state.get();
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      if (is_positive(i) && x[i] != Scalar(0) && !contains(cell.record.orbit.fading, i))
        weights[i] = Scalar(1) / x[i];
    }
    volumes = log_volumes(cell, weights);
  }
  LYAPSCAN_ROLLED for (int k = 0; k < kN; ++k) rows.log_volumes[int(Metric::kRelative)][k] =
      volumes[k];
  if constexpr (kMayHaveCohorts) {
    weights = reciprocals(cell.record.units.peak.get());
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      rows.log_share[i] = log_size(to_big(cell.record.orbit.state[i].get()) * to_big(weights[i]));
    }
  }

  Outputs& window = cell.record.statistics.window;
  if (edge == 0) return window.clear();
  const State level = block_level(cell);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    rows.low[i] = to_double(window.get<StateMin>().bound[i].get());
    rows.high[i] = to_double(window.get<StateMax>().bound[i].get());
    rows.log_level[i] = log_size(to_big(level[i]));
  }
  window.get<StateMin>().clear();
  window.get<StateMax>().clear();
}

struct History : BlockSeries<EdgeRows> {
  explicit LYAPSCAN_FN History(const Cell& cell)
      : BlockSeries{cell.record.history, cell.record.orbit.edge} {}

  // The logarithmic growth of direction k, from the edge `first` on.
  [[nodiscard]] LYAPSCAN_COLD Series growth(int k, Metric metric, int first = 0) const {
    return series(first, [&](const EdgeRows& edge) {
      const Vector<Slot>& volumes = edge.log_volumes[int(metric)];
      const double volume = volumes[k];
      if (k == 0 || volume == -infinity<double>()) return volume;
      // Rounding can flatten the frame while the determinant stays finite.
      return volumes[k - 1] == -infinity<double>() ? volumes[k - 1] + 0 : volume - volumes[k - 1];
    });
  }
  [[nodiscard]] LYAPSCAN_FN double growth_in_last_block(int k) const {
    return growth(k, Metric::kFixed, last - 1).change();
  }

  [[nodiscard]] LYAPSCAN_FN double last_range(int i) const {
    return rows[last].high[i] - rows[last].low[i];
  }
  [[nodiscard]] LYAPSCAN_COLD bool range_drifts(int i) const {
    return !is_angle(i) && (drifts(low(i), last_range(i)) || drifts(high(i), last_range(i)));
  }
};

}  // namespace lyapscan::kernel
