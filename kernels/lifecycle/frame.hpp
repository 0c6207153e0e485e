// The frame of tangent vectors between launches: how it starts, and how far it has grown.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/past.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD void seed_frame(const Cell& cell) {
  LyapunovRows& rows = cell.record.lyapunov;
  const StoredVector& weights = cell.record.units.metric;
  LYAPSCAN_ROLLED for (int k = 0; k < kFrameVectors; ++k) {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      const Scalar entry = generic_entry(k, i), weight = weights[i].get();
      rows.frame[k][i] = is_normal(Carry::kFrame, k) ? entry * weight : entry / weight;
    }
  }
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    rows.stretch[k] = Scalar(1);
    rows.log2_growth[k] = 0;
  }
  if (kDelays > 0) seed_past_of_frame(cell);
}

// Up to three variables nearly every frame can be measured in plain numbers, at a third of the
// cost. They round as wide ones do. Returns false if a size is too extreme for them.
LYAPSCAN_FN bool find_plain_log_volumes(const Cell& cell, const State& weights,
                                        ByDirection<double>& volumes) {
  constexpr double kLeast = 0x1p-200, kMost = 0x1p200;
  const auto is_plain = [](double x) { return abs(x) > kLeast && abs(x) < kMost; };
  const auto plain_log = [](double x) {
    return log_size(Big(x * unit_scale(x), binary_exponent(x)));
  };
  const LyapunovRows& rows = cell.record.lyapunov;
  double all_weights = 1;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if (!is_plain(to_double(weights[i]))) return false;
    all_weights *= to_double(weights[i]);
  }
  LYAPSCAN_UNROLL for (int k = 0; k < kFrameVectors; ++k) {
    Vector<double> v;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const double entry = to_double(rows.frame[k][i].get()), weight = to_double(weights[i]);
      v[i] = is_normal(Carry::kFrame, k) ? entry / weight : entry * weight;
    }
    double square = dot(v, v);
    if (!is_plain(square)) return false;
    if (is_normal(Carry::kFrame, k)) square = square * all_weights * all_weights;
    if (!is_plain(square)) return false;
    volumes[k] = rows.log2_growth[k] * kLn2 + plain_log(square) / 2;
  }
  if (!kUsesDeterminant) return true;
  const double volume = all_weights * to_double(rows.stretch[kLastDirection].get());
  volumes[kLastDirection] = rows.log2_growth[kLastDirection] * kLn2 + plain_log(volume);
  return is_plain(volume);
}

// The logarithms of the volumes V_1, V_2, ... of Benettin's algorithm, where variable i is measured
// in units of 1/weights[i]. They are left in `volumes`.
LYAPSCAN_COLD void find_log_volumes(const Cell& cell, const State& weights,
                                    ByDirection<double>& volumes) {
  const LyapunovRows& rows = cell.record.lyapunov;
  if (!kNeedsQr && find_plain_log_volumes(cell, weights, volumes)) return;
  auto& frame = cell.scratch.frame;
  Big all_weights = Big(1);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const Big weight = to_big(weights[i]);
    all_weights = all_weights * weight;
    LYAPSCAN_ROLLED for (int k = 0; k < kFrameVectors; ++k) {
      const Big entry = to_big(rows.frame[k][i].get());
      frame[k][i] = is_normal(Carry::kFrame, k) ? entry / weight : entry * weight;
    }
  }
  const auto taken_out = [&](int k) { return rows.log2_growth[k] * kLn2; };
  const auto log_stretch = [&](int k, const Big& factor) {
    return log_size(factor * to_big(rows.stretch[k].get()));
  };
  if (kNeedsQr) {
    eliminate(&frame[0], kFrameVectors, [&](int k, const Big& diagonal) {
      volumes[k] = (k > 0 ? volumes[k - 1] : 0) + taken_out(k) + log_stretch(k, diagonal);
    });
  } else {
    LYAPSCAN_ROLLED for (int k = 0; k < kFrameVectors; ++k) {
      Big square = dot(frame[k], frame[k]);
      if (is_normal(Carry::kFrame, k)) square = square * all_weights * all_weights;
      volumes[k] = taken_out(k) + log_size(square) / 2;
    }
  }

  if (kUsesDeterminant)
    volumes[kLastDirection] = taken_out(kLastDirection) + log_stretch(kLastDirection, all_weights);
}

// The logarithm of the length of each direction, in those units. The result is valid until the next
// call.
LYAPSCAN_COLD const ByDirection<double>& log_lengths(const Cell& cell, const State& weights) {
  ByDirection<double>& logs = cell.scratch.growths;
  find_log_volumes(cell, weights, logs);
  LYAPSCAN_ROLLED for (int k = kDirections - 1; k > 0; --k) {
    // Rounding can flatten the frame while the determinant stays finite.
    const bool is_lost = min(logs[k], logs[k - 1]) == -infinity<double>();
    logs[k] = is_lost ? -infinity<double>() : logs[k] - logs[k - 1];
  }
  return logs;
}

// The same in the fixed units of the window.
LYAPSCAN_COLD const ByDirection<double>& log_lengths(const Cell& cell) {
  if (!Model::kMatrixFree) return log_lengths(cell, cell.record.units.metric.get());
  // A matrix-free frame is orthonormal in those units, so all of its growth has been taken out. At
  // a delay of 0 there are only as many directions as variables.
  const int count = longest_delay(cell) > 0 ? kDirections : kN;
  LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
    cell.scratch.growths[k] =
        k < count ? cell.record.lyapunov.log2_growth[k] * kLn2 : -infinity<double>();
  }
  return cell.scratch.growths;
}

// Whether a singular step has wiped out a direction that the model has.
LYAPSCAN_COLD bool has_lost_direction(const Cell& cell) {
  const ByDirection<double>& logs = log_lengths(cell);
  LYAPSCAN_ROLLED for (int k = 0; k < min(+kDirections, +kN); ++k) {
    if (!is_finite(logs[k])) return true;
  }
  return false;
}

}  // namespace lyapscan::kernel
