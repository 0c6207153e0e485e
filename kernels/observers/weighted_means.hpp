// The weighted Birkhoff averages of a matrix-free stepper's variables and observables, with the
// convergence errors of the variables. kernels/observers/birkhoff.hpp defines both.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/gram_schmidt.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"

namespace lyapscan::kernel {

template <class T>
class WeightedMeans : public Observer {
 public:
  template <class Streams>
  LYAPSCAN_FN void load(const Cells<T>& cells, Streams& /*streams*/) {
    places_.load(cells);
    weight_ = Lane(0);
    LYAPSCAN_UNROLL for (int k = 0; k < kN + Model::kObservables; ++k) mean_[k] = Lane(0);
    assign(error_, filled(Lane(0)));
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    const Lane place = places_.place_of(step.middle());
    const auto counts = step.taken && place < Lane(1);
    if (!any(counts)) return;
    const Lane weight = places_.weight_at(place);
    const auto add = [&](Lane& sum, const Lane& share, const Lane& value) {
      sum = select(counts, fma(weight * share, value, sum), sum);
    };
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const Lane integral = narrow(step.plus_integral(T(0), i));
      add(mean_[i], Lane(1), integral);
      if (!is_angle(i)) add(error_[i], place, integral);
    }
    add(weight_, Lane(1), step.length());
    if LYAPSCAN_CONSTEXPR (Model::kAngles == 0 && Model::kObservables == 0) return;
    step.for_each_sample([&](const Vector<T>& x, const T& time, const Lane& share) {
      const Vector<T> turns = Model::turns(x, step.constants());
      // An angle jumps, and its sine does not.
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        if (is_angle(i))
          add(error_[i], share * place, circle(narrow(turns[i]) * Lane(2 * kPi)).sin);
      }
      RangeFlag<T> unused;  // the plain mean raises its own
      const auto observed = Model::observe(x, step.constants(), time, unused);
      LYAPSCAN_UNROLL for (int k = 0; k < Model::kObservables; ++k) {
        add(mean_[kN + k], share, narrow(observed[k]));
      }
    });
  }

  template <class Streams>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Streams& /*streams*/) const {
    BirkhoffRows& rows = cells.record.birkhoff;
    cells.add(rows.weight, weight_);
    LYAPSCAN_ROLLED for (int k = 0; k < kN + Model::kObservables; ++k)
        cells.add(rows.mean[k], mean_[k]);
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) cells.add(rows.error[2 * i], error_[i]);
  }

 private:
  using Lane = LaneOf<T>;

  List<Lane, kMeans> mean_;
  Vector<Lane> error_;
  AveragePlaces<Lane> places_;
  Lane weight_;
};

}  // namespace lyapscan::kernel
