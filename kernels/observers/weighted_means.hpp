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
  template <class Stepper>
  LYAPSCAN_FN void load(const Cells<T>& cells, Stepper& stepper) {
    places_.load(cells, stepper.h);
    weight_ = Lane(0);
    LYAPSCAN_UNROLL for (int k = 0; k < kN + Model::kObservables; ++k) mean_[k] = Lane(0);
    assign(error_, filled(Lane(0)));
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    const Lane place = places_.place_of(step.stepper.index), weight = places_.weight_at(place);
    if (!any(weight > Lane(0))) return;
    weight_ = weight_ + weight;
    const Vector<T> turns = Model::turns(step.state, step.constants());
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      mean_[i] = fma(weight, narrow(step.state[i]), mean_[i]);
      // An angle jumps, and its sine does not.
      Lane smooth = narrow(step.state[i]);
      if (is_angle(i)) smooth = circle(narrow(turns[i]) * Lane(2 * kPi)).sin;
      error_[i] = fma(weight * place, smooth, error_[i]);
    }
    if LYAPSCAN_CONSTEXPR (Model::kObservables > 0) {
      RangeFlag<T> unused;  // the plain mean raises its own
      const T time = widen<T>(step.stepper.index * step.stepper.h);
      const auto observed = Model::observe(step.state, step.constants(), time, unused);
      LYAPSCAN_UNROLL for (int k = 0; k < Model::kObservables; ++k) {
        mean_[kN + k] = fma(weight, narrow(observed[k]), mean_[kN + k]);
      }
    }
  }

  template <class Stepper>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Stepper& /*stepper*/) const {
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
