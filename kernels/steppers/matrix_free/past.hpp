// The recent past of the delayed variables and of their tangents, on the grid of the steps. Between
// a flow's points it is Hermite's cubic, and beyond the latest that cubic goes on (Bellen and
// Zennaro, Numerical Methods for Delay Differential Equations, 2003). All lanes have the same
// delays to within half a step, so they read the same points.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_INLINE int half_steps_in(double lag) { return int(-floor(-2 * lag)); }

// Stream 0 is the state, and the others are tangent vectors.
template <class T, Length kStreams>
class Past {
 public:
  using Lane = LaneOf<T>;

  Delayed<Lane> lags;
  Delayed<int> half_steps;
  int length;  // in points

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const auto& record = cells.record;
    length = int(record.segment.past_points);
    latest_ = mask_ = 0;
    while (mask_ + 1 < length) mask_ = 2 * mask_ + 1;
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      lags[j] = cells.load(record.segment.lags[j]);
      half_steps[j] = half_steps_in(record.segment.lags[j]);
      LYAPSCAN_ROLLED for (int half = 0; Model::kContinuous && half < 3; ++half) {
        const Lane s = Lane(0.5 * half + age_of(j, half)) - lags[j], rest = Lane(1) - s;
        const Lane h = cells.load(record.segment.step);
        weights_[j][half] = {{widen<T>(s * s * fma(Lane(2), rest, Lane(1))),
                              widen<T>(h * s * rest * rest), widen<T>(-(h * s * s * rest))}};
      }
    }
    for_each_value([&](int age, int stream, int part, int j) {
      at(age)[stream][part][j] = cells.load(record.matrix_free.past[age][stream][part][j]);
    });
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    for_each_value([&](int age, int stream, int part, int j) {
      cells.store(cells.record.matrix_free.past[age][stream][part][j], at(age)[stream][part][j]);
    });
  }

  LYAPSCAN_INLINE auto& at(int age) { return points_[(latest_ - age) & mask_]; }
  [[nodiscard]] LYAPSCAN_INLINE const auto& at(int age) const {
    return points_[(latest_ - age) & mask_];
  }
  LYAPSCAN_INLINE void advance() { ++latest_; }

  // A delay shorter than a step extrapolates the first step from the point before time 0. On the
  // tangent line at 0, that point does not pass on the kink in which the history ends.
  LYAPSCAN_FN void start_on_tangent_line(const MaskOf<T>& where, const T& h) {
    const PastPoint<T>& start = at(0)[0];
    PastPoint<T>& before = at(1)[0];
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      before[0][j] = select(where, fma(-h, start[1][j], start[0][j]), before[0][j]);
      before[1][j] = select(where, start[1][j], before[1][j]);
    }
  }

  // The value of term j, `half` half steps after the latest point.
  [[nodiscard]] LYAPSCAN_INLINE T value(int stream, int j, int half) const {
    if constexpr (Model::kContinuous) {
      const int age = age_of(j, half);
      const PastPoint<T>& start = at(age)[stream];
      const PastPoint<T>& end = at(age - 1)[stream];
      const Array<T, 3>& w = weights_[j][half];
      return fma(w[2], end[1][j],
                 fma(w[1], start[1][j], fma(w[0], end[0][j] - start[0][j], start[0][j])));
    } else {
      return at(half_steps[j] / 2)[stream][0][j];
    }
  }

 private:
  template <class Visit>
  LYAPSCAN_FN void for_each_value(const Visit& visit) const {
    LYAPSCAN_ROLLED for (int age = 0; age < length; ++age) {
      LYAPSCAN_ROLLED for (int stream = 0; stream < kStreams; ++stream) {
        LYAPSCAN_ROLLED for (int k = 0; k < (Model::kContinuous ? 2 : 1) * kDelays; ++k) {
          visit(age, stream, k < kDelays ? 0 : 1, k < kDelays ? k : k - kDelays);
        }
      }
    }
  }

  // The age of the point at which the cubic starts.
  [[nodiscard]] LYAPSCAN_INLINE int age_of(int j, int half) const {
    return max((half_steps[j] - half + 1) >> 1, 1);
  }

  int latest_, mask_;
  Delayed<Array<Array<T, 3>, 3>> weights_;  // of the change, and of the rates at both ends
  List<List<PastPoint<T>, kStreams>, Model::kHistory> points_;
};

}  // namespace lyapscan::kernel
