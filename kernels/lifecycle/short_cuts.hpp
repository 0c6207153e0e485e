// The two cheaper ways to measure a block of chaos. A flow of three variables needs only one
// tangent vector, and mixed precision measures in single. Both are taken only after a block that
// has stretched. If one goes wrong, its segment is undone and measured in the usual way.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/qr_interval.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/outputs/state_range.hpp"

namespace lyapscan::kernel {

// Undoing a segment needs a checkpoint. An equation that can lose its digits even in double
// precision must not run in single.
LYAPSCAN_TRAIT bool kMayMix =
    kHasCheckpoints && kPass == Pass::kFast && kIsDouble<Scalar> && !Model::kWatchesDigits;

LYAPSCAN_FN bool is_safe_in_single(const StoredNumber& number) {
  const double value = number.mantissa;
  return value == 0 || abs(binary_exponent(value)) < kSafeExponent<float> - 1;
}

// Whether single precision could have held the block that has just ended. A variable that is absent
// or mirrors another can hold the orbit on a repelling cycle, which only double precision can tell.
LYAPSCAN_COLD bool block_fits_single(const Cell& cell) {
  Record& record = cell.record;
  bool fits =
      Model::kLiteralRange < kSafeExponent<float> && !has_mirrored_pair(record.orbit.state.get());
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const StoredNumber& low = record.statistics.window.get<StateMin>().bound[i];
    const StoredNumber& high = record.statistics.window.get<StateMax>().bound[i];
    const double size = max(abs(low.mantissa), abs(high.mantissa));
    fits = fits && is_safe_in_single(low) && is_safe_in_single(high) &&
           is_safe_in_single(record.orbit.state[i]) && is_safe_in_single(record.units.metric[i]) &&
           high.mantissa - low.mantissa > kRangeForSingle * size;
  }
  LYAPSCAN_ROLLED for (int c = 0; c < Model::kConstants; ++c) {
    fits = fits && is_safe_in_single(record.constants[c]);
  }
  // The rounding of a late time would blur the phase of the forcing. Only a map avoids that, by
  // counting within its period, and even there a float must be able to count every step.
  const bool keeps_phase = !Model::kFlow && record.forcing.period > 0 &&
                           record.forcing.steady_from == 0 && cell.schedule().end() < 0x1p24;
  return fits && (!Model::kForced || keeps_phase);
}

// Single precision would lose a map's last exponent if that is too far behind the first, and the
// nudge that tests a synchrony. A run that was extended is in doubt, and stays in double. So does a
// growth that is too weak to prove chaos, because the noise of rounding could keep it up.
LYAPSCAN_COLD bool may_go_on_in_single(const Cell& cell, const Window& window) {
  const Record& record = cell.record;
  const double start = window.last == 0 ? cell.schedule().warm_up_start()
                                        : double(record.history.times[window.last - 1]);
  const double growth = window.last > 0 ? window.growth(0).change() : window.last_growth(0);
  const double gap = window.last_growth(0) - window.last_growth(kLastDirection);
  return !record.orbit.needs_double && record.orbit.doublings == 0 && record.synchrony.ratio == 0 &&
         growth > kBoundedGrowth &&
         (Model::kFlow || gap < kResolvedGapInSingle * (record.orbit.time - start));
}

// Runs at a boundary. `fits_single` is false unless the precision is mixed.
LYAPSCAN_COLD Task choose_block_task(const Cell& cell, bool fits_single) {
  if (!fits_single && !kCanDropNormal) return Task::kMeasure;
  const Window window = cell.window();
  const bool follows_block = window.last > 0 || cell.record.orbit.doublings == 0;
  if (!follows_block || !(window.last_growth(0) > kMayBeChaos)) return Task::kMeasure;
  // On the way to a heteroclinic cycle the rate shrinks, so it is not the second direction.
  LYAPSCAN_ROLLED for (int i = 0; kCanDropNormal && i < kN; ++i) {
    if (window.variables[i].was_deep) return Task::kMeasure;
  }
  if (fits_single && may_go_on_in_single(cell, window)) return Task::kInSingle;
  return kCanDropNormal ? Task::kOneTangent : Task::kMeasure;
}

LYAPSCAN_FN Scalar sum_of_sizes(const State& v) { return dot(magnitudes(v), filled(Scalar(1))); }

// The normal of the plane that a tangent vector spans with the rate at `x`, in the units of the
// metric. It is 0 if the two are nearly parallel, or if the orbit hardly moves in the time
// `length`.
LYAPSCAN_COLD State normal_with_rate(const Cell& cell, const StoredVector& tangent,
                                     const StoredVector& x, double length) {
  State a = tangent.get(), b = cell.linearise(x.get(), 0).value, normal;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    a[i] = a[i] * cell.record.units.metric[i].get();
    b[i] = b[i] * cell.record.units.metric[i].get();
  }
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    const int j = (i + 1) % kN, k = (i + 2) % kN;
    normal[i] = a[j] * b[k] - a[k] * b[j];
  }
  const bool spans =
      sum_of_sizes(normal) > Scalar(kLeastSine) * sum_of_sizes(a) * sum_of_sizes(b) &&
      sum_of_sizes(b) * Scalar(length) > Scalar(1);
  return spans ? normal : filled(Scalar(0));
}

// Gives the frame the normal that a segment has not carried. The area has grown as that between the
// first vector and the rate has. Returns false if those two do not span a plane at both ends.
LYAPSCAN_COLD bool restore_normal(const Cell& cell) {
  Record& record = cell.record;
  const LyapunovRows& old = record.checkpoint.lyapunov;
  LyapunovRows& rows = record.lyapunov;
  const int second = min(1, kFrameVectors - 1);  // the code is compiled for narrower frames too
  const double length = record.segment.elapsed;
  const Scalar before =
      sum_of_sizes(normal_with_rate(cell, old.frame[0], record.orbit.state, length));
  const State after = normal_with_rate(cell, rows.frame[0], record.segment.state, length);
  if (before == Scalar(0) || sum_of_sizes(after) == Scalar(0)) return false;
  const State weights = record.units.metric.get();
  const Scalar factor = dot(magnitudes(old.frame[second].get()), reciprocals(weights)) / before;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) rows.frame[second][i] =
      after[i] * weights[i] * factor;
  rows.log2_growth[second] = old.log2_growth[second] + (rows.log2_growth[0] - old.log2_growth[0]);
  return true;
}

// Runs after a segment that has taken a short cut, and returns false if it has undone that.
LYAPSCAN_COLD bool end_short_cut(const Cell& cell, Task task, bool has_reached_end) {
  OrbitRows& orbit = cell.record.orbit;
  const bool keeps_digits = !kSpacesQr || keeps_digits_in_single(cell);
  const bool is_sound = has_reached_end && keeps_digits;
  if (is_sound && (!kCanDropNormal || restore_normal(cell))) return true;
  orbit.needs_double = orbit.needs_double || (task == Task::kInSingle && !is_sound);
  orbit.block_task = Task::kMeasure;
  restore_checkpoint(cell);
  if (Model::kFlow && cell.record.kept.count < cell.plan.keep)
    cell.clear_kept_points(int(cell.record.kept.count));
  return false;
}

}  // namespace lyapscan::kernel
