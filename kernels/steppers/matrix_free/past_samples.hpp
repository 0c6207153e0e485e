// Stands in for a flow's past while its tangent vectors are made orthonormal. That takes many
// passes over the vectors, so they are made over a few samples of each step. The operations are
// noted, and then applied to the polynomials in one pass.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/past_steps.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

LYAPSCAN_TRAIT int kRoomForSamples = 2 * kRoomForSteps * kPlaces * kDirections;
LYAPSCAN_TRAIT int kPairsOfStreams = kAllStreams * kAllStreams;

template <class T>
class PastSamples {
 public:
  using Lane = LaneOf<T>;

  // The samples are the two nodes of Gauss's rule in each step, times the roots of their weights.
  // That makes a product all but independent of where the steps have fallen.
  template <class Steps>
  LYAPSCAN_FN void take(const Steps& past) {
    constexpr double kNode = 0.21132486540518713;  // 1/2 - 1/sqrt(12)
    const Lane horizon = past.now - past.reach, per_span = Lane(0.5) / past.reach;
    count_ = 2 * (past.count - past.first);
    LYAPSCAN_ROLLED for (int step = past.first; step < past.count; ++step) {
      const Lane length = past.times[step].end - max(past.times[step].start, horizon);
      const Lane share = length * past.times[step].per_length;
      const T early = widen<T>(fma(share, Lane(kNode - 1), Lane(1)));
      const T late = widen<T>(fma(share, Lane(-kNode), Lane(1)));
      const T root = widen<T>(sqrt(length * per_span));
      LYAPSCAN_UNROLL for (int k = 1; k < kAllStreams; ++k) {
        LYAPSCAN_UNROLL for (int p = 0; p < kPlaces; ++p) {
          const T* const curve = past.numbers(step, k) + p * kCoefficients;
          T* const pair = &values_[start_of(k, p) + 2 * (step - past.first)];
          pair[0] = select(length > Lane(0), root * polynomial_at(curve, early), T(0));
          pair[1] = select(length > Lane(0), root * polynomial_at(curve, late), T(0));
        }
      }
    }
  }

  // The mean over the longest delay of the product of two streams at one place.
  [[nodiscard]] LYAPSCAN_FN T product(int a, int b, int place) const {
    const T *const u = &values_[start_of(a, place)], *const v = &values_[start_of(b, place)];
    T early = T(0), late = T(0);
    LYAPSCAN_ROLLED for (int s = 0; s < count_; s += 2) {
      early = fma(u[s], v[s], early);
      late = fma(u[s + 1], v[s + 1], late);
    }
    return early + late;
  }

  LYAPSCAN_FN void add(int own, const T& factor, int other) {
    factors_[own * kAllStreams + other] = factor;
    T* const changed = &values_[start_of(own, 0)];
    const T* const by = &values_[start_of(other, 0)];
    LYAPSCAN_ROLLED for (int s = 0; s < kPlaces * count_; ++s) changed[s] =
        fma(factor, by[s], changed[s]);
  }

  LYAPSCAN_FN void scale(int own, const T& factor, const T& lift) {
    factors_[own * kAllStreams + own] = factor;
    factors_[own * kAllStreams] = lift;
    T* const changed = &values_[start_of(own, 0)];
    LYAPSCAN_ROLLED for (int s = 0; s < kPlaces * count_; ++s) changed[s] = changed[s] * factor;
  }

  // Does the same to `count` numbers of each stream, which lie one stream after another.
  LYAPSCAN_FN void repeat_on(T* numbers, int count) const {
    LYAPSCAN_ROLLED for (int c = 0; c < count; ++c) {
      LYAPSCAN_UNROLL for (int k = 1; k < kAllStreams; ++k) {
        const T* const factors = &factors_[k * kAllStreams];
        T own = numbers[k * count + c];
        LYAPSCAN_UNROLL for (int earlier = 1; earlier < k; ++earlier) {
          own = fma(factors[earlier], numbers[earlier * count + c], own);
        }
        numbers[k * count + c] = fma(own, factors[k], factors[0]);
      }
    }
  }

 private:
  [[nodiscard]] LYAPSCAN_INLINE int start_of(int stream, int place) const {
    return ((stream - 1) * kPlaces + place) * count_;
  }

  int count_;  // of the samples of one stream at one place
  // By stream: its lift, the multiple of each earlier vector that it has got, and its own factor.
  List<T, kPairsOfStreams> factors_;
  List<T, kRoomForSamples> values_;
};

}  // namespace lyapscan::kernel
