// The leading Lyapunov exponents of a matrix-free stepper, by Benettin's algorithm. Every few
// steps the tangent vectors are made orthonormal, and lambda_k is the mean growth of the logarithm
// of the k-th length. A vector is its present values and its past, and the square of its length is
// the sum of theirs: of each variable, in its own units, and of each delayed variable its mean
// over the longest delay.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/birkhoff_weight.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"

namespace lyapscan::kernel {

// Finds the place of a time among those of the weighted averages, from -1 to 1. Elsewhere its
// weight is 0.
template <class L>
class AveragePlaces {
 public:
  template <class T>
  LYAPSCAN_FN void load(const Cells<T>& cells) {
    middle_ = cells.load(cells.record.birkhoff.middle);
    per_half_length_ = L(1) / cells.load(cells.record.birkhoff.half_length);
  }
  [[nodiscard]] LYAPSCAN_INLINE L place_of(const L& time) const {
    const L place = (time - middle_) * per_half_length_;
    return select(abs(place) < L(1), place, L(1));
  }
  static LYAPSCAN_INLINE L weight_at(const L& place) {
    return select(place < L(1), birkhoff_weight(place), L(0));
  }

 private:
  L middle_, per_half_length_;
};

template <class T>
class GramSchmidt : public Observer {
 public:
  template <class Streams>
  LYAPSCAN_FN void load(const Cells<T>& cells, Streams& /*streams*/) {
    cells.load(cells.record.units.metric, squares_);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) squares_[i] = squares_[i] * squares_[i];
    places_.load(cells);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) growth_[k] = weighted_[k] = error_[k] =
        Lane(0);
    weight_ = Lane(0);
    flag_ = {};
  }

  template <class Stepper, class Streams>
  LYAPSCAN_APART void end_burst(const Stepper& /*stepper*/, Streams& streams) {
    const Lane place = places_.place_of(streams.burst_time);
    const Lane weight = places_.weight_at(place);
    weight_ = fma(weight, streams.burst_length, weight_);
    if (!any(streams.is_due)) return;
    streams.past.change_vectors([&](auto& past) { orthonormalise(streams, past, place, weight); });
  }

  template <class Streams>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Streams& /*streams*/) const {
    auto& record = cells.record;
    LYAPSCAN_ROLLED for (int k = 0; k < kDirections; ++k) {
      cells.add(record.lyapunov.log2_growth[k], growth_[k] * Lane(kLog2E));
      cells.add(record.birkhoff.growth[k], weighted_[k]);
      cells.add(record.birkhoff.growth_error[k], error_[k]);
    }
    cells.add(record.birkhoff.growth_weight, weight_);
    cells.add(record.segment.out_of_range, truth<Lane>(flag_.raised()));
  }

 private:
  using Lane = LaneOf<T>;

  static constexpr double kVanishedSquare = 0x1p-500;  // just within the safe range
  // Added to each component, so that a decaying one does not turn subnormal, which is slow.
  static constexpr double kLift = 0x1p-700;

  template <class Streams, class Past>
  [[nodiscard]] LYAPSCAN_FN T product(const Streams& streams, const Past& past, int a,
                                      int b) const {
    T sum = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      sum = fma(streams.y[a][i] * squares_[i], streams.y[b][i], sum);
    }
    LYAPSCAN_ROLLED for (int p = 0; p < kPlaces; ++p) {
      sum = fma(past.product(a, b, p), squares_[Model::variable_at_place(p)], sum);
    }
    return sum;
  }

  template <class Streams, class Past>
  LYAPSCAN_FN void orthonormalise(Streams& streams, Past& past, const Lane& place,
                                  const Lane& weight) {
    LYAPSCAN_ROLLED for (int k = 1; k <= kDirections; ++k) {
      LYAPSCAN_ROLLED for (int earlier = 1; earlier < k; ++earlier) {
        const T overlap = select(streams.is_due, -product(streams, past, k, earlier), T(0));
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) streams.y[k][i] =
            fma(overlap, streams.y[earlier][i], streams.y[k][i]);
        past.add(k, overlap, earlier);
      }
      // A singular step leaves a vector at 0 for good. A delay far shorter than a step does the
      // same to the vectors after the first kN.
      const T square = select(streams.is_due, product(streams, past, k, k), T(1));
      const auto is_lost = square <= T(k > kN ? kVanishedSquare : 0);
      // Under a root, a rare population can stretch a vector beyond the range of a double.
      if constexpr (Traits<T>::kWide) {
        flag_.raise_if(!is_finite(square));
      } else {
        flag_.expect_safe(select(is_lost, T(1), square));
      }

      const T factor = select(is_lost, T(0), T(1) / sqrt(square));
      const T lift = select(is_lost || !streams.is_due, T(0), T(Traits<T>::kWide ? 0 : kLift));
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) streams.y[k][i] =
          fma(streams.y[k][i], factor, lift);
      past.scale(k, factor, lift);

      const Lane growth = select(is_lost, -infinity<Lane>(), narrow(log(square)) * Lane(0.5));
      const Lane weighted = select(is_lost, Lane(0), weight * growth);
      growth_[k - 1] = growth_[k - 1] + growth;
      weighted_[k - 1] = weighted_[k - 1] + weighted;
      error_[k - 1] = fma(weighted, place, error_[k - 1]);
    }
  }

  Vector<T> squares_;  // of the metric
  ByDirection<Lane> growth_, weighted_, error_;
  AveragePlaces<Lane> places_;
  Lane weight_;
  RangeFlag<T> flag_;
};

}  // namespace lyapscan::kernel
