// The leading Lyapunov exponents of a matrix-free stepper, by Benettin's algorithm. After each
// burst the tangent vectors are made orthonormal, and lambda_k is the mean growth of the logarithm
// of the k-th length. A vector is its present values and its past, and the square of its length is
// the sum of theirs: of each variable, in its own units, and of each delayed term the mean over its
// delay.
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

// Finds the place of a step among those of the weighted averages, from -1 to 1. Elsewhere its
// weight is 0.
template <class L>
class AveragePlaces {
 public:
  template <class T>
  LYAPSCAN_FN void load(const Cells<T>& cells, const L& step_length) {
    middle_ = cells.load(cells.record.birkhoff.middle) / step_length;
    per_half_length_ = step_length / cells.load(cells.record.birkhoff.half_length);
  }
  [[nodiscard]] LYAPSCAN_INLINE L place_of(const L& steps) const {
    return (steps - middle_) * per_half_length_;
  }
  static LYAPSCAN_INLINE L weight_at(const L& place) {
    return select(abs(place) < L(1), birkhoff_weight(place), L(0));
  }

 private:
  L middle_, per_half_length_;
};

template <class T>
class GramSchmidt : public Observer {
 public:
  template <class Stepper>
  LYAPSCAN_FN void load(const Cells<T>& cells, Stepper& stepper) {
    cells.load(cells.record.units.metric, squares_);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) squares_[i] = squares_[i] * squares_[i];
    past_squares_ = Model::delayed_of(squares_, stepper.constants);
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      past_squares_[j] = past_squares_[j] * T(1.0 / max(stepper.past.half_steps[j] / 2, 1));
    }
    places_.load(cells, stepper.h);
    LYAPSCAN_UNROLL for (int k = 0; k < kDirections; ++k) growth_[k] = weighted_[k] = error_[k] =
        Lane(0);
    weight_ = Lane(0);
    flag_ = {};
  }

  template <class Stepper>
  LYAPSCAN_APART void end_burst(const Stepper& /*stepper*/, Stepper& stepper) {
    const Lane place = places_.place_of(stepper.index - Lane(0.5 * stepper.burst));
    const Lane weight = places_.weight_at(place);
    weight_ = fma(weight * stepper.h, Lane(stepper.burst), weight_);
    LYAPSCAN_ROLLED for (int k = 1; k <= kDirections; ++k) {
      LYAPSCAN_ROLLED for (int earlier = 1; earlier < k; ++earlier) {
        const T overlap = -product(stepper, k, earlier);
        combine(stepper, k, earlier,
                [&](const T& own, const T& other) { return fma(overlap, other, own); });
      }
      // A singular step leaves a vector at 0 for good. So does a delay far shorter than a step, to
      // those beyond the number of variables.
      const T square = product(stepper, k, k);
      const auto is_lost = square <= T(k > kN ? kVanishedSquare : 0);
      // Under a root, a rare population can stretch a vector beyond the range of a double.
      if constexpr (Traits<T>::kWide) {
        flag_.raise_if(!is_finite(square));
      } else {
        flag_.expect_safe(select(is_lost, T(1), square));
      }

      const T factor = select(is_lost, T(0), T(1) / sqrt(square));
      const T lift = select(is_lost, T(0), T(Traits<T>::kWide ? 0 : kLift));
      combine(stepper, k, k,
              [&](const T& own, const T& /*same*/) { return fma(own, factor, lift); });

      const Lane growth = select(is_lost, -infinity<Lane>(), narrow(log(square)) * Lane(0.5));
      const Lane weighted = select(is_lost, Lane(0), weight * growth);
      growth_[k - 1] = growth_[k - 1] + growth;
      weighted_[k - 1] = weighted_[k - 1] + weighted;
      error_[k - 1] = fma(weighted, place, error_[k - 1]);
    }
  }

  template <class Stepper>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Stepper& /*stepper*/) const {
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

  template <class Stepper>
  [[nodiscard]] LYAPSCAN_FN T product(const Stepper& stepper, int a, int b) const {
    T sum = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      sum = fma(stepper.y[a][i] * squares_[i], stepper.y[b][i], sum);
    }
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      T own = T(0);
      LYAPSCAN_ROLLED for (int age = (stepper.past.half_steps[j] + 1) / 2; age > 0; --age) {
        own = fma(stepper.past.at(age)[a][0][j], stepper.past.at(age)[b][0][j], own);
      }
      sum = fma(own, past_squares_[j], sum);
    }
    return sum;
  }

  // Sets each number of stream `own` from itself and its counterpart in stream `other`.
  template <class Stepper, class Rule>
  static LYAPSCAN_FN void combine(Stepper& stepper, int own, int other, const Rule& rule) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      stepper.y[own][i] = rule(stepper.y[own][i], stepper.y[other][i]);
    }
    LYAPSCAN_ROLLED for (int age = 0; kDelays > 0 && age < stepper.past.length; ++age) {
      auto& point = stepper.past.at(age);
      LYAPSCAN_UNROLL for (int part = 0; part < (Model::kContinuous ? 2 : 1); ++part) {
        LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
          point[own][part][j] = rule(point[own][part][j], point[other][part][j]);
        }
      }
    }
  }

  Vector<T> squares_;  // of the metric
  Delayed<T> past_squares_;
  ByDirection<Lane> growth_, weighted_, error_;
  AveragePlaces<Lane> places_;
  Lane weight_;
  RangeFlag<T> flag_;
};

}  // namespace lyapscan::kernel
