// One step of an explicit Runge-Kutta method, for the state and the variational equation together.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/point.hpp"
#include "kernels/steppers/flow/runge_kutta.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, Carry kCarry>
class ExplicitStep {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  // The error control keeps the growth over a step modest, so a burst is limited by how far the
  // vectors may turn towards each other.
  static LYAPSCAN_INLINE int longest_burst() {
    return kCarry == Carry::kPropagator        ? (kIsDouble<T> ? 8 : 4)
           : kCarry == Carry::kFrame && kN > 3 ? 2
                                               : 16;
  }

  Point<T, kCarry> here, trial;

  LYAPSCAN_FN void load(const Cells<T>& cells) { norm_.load(cells); }

  [[nodiscard]] LYAPSCAN_FN const T& start_rate(int i) const { return rates_[0].state[i]; }
  [[nodiscard]] LYAPSCAN_FN const T& end_rate(int i) const {
    return rates_[Method::kLast].state[i];
  }

  LYAPSCAN_FN void begin_burst() { here.begin_burst(); }

  // Takes the rates afresh, after anything but a step has changed `here`.
  LYAPSCAN_FN void restart(const Constants<T>& constants, const Lane& time, RangeFlag<T>& flag) {
    evaluate(here, constants, time, rates_[0], flag);
  }
  LYAPSCAN_FN void restart_where(const Mask& where, const Constants<T>& constants, const Lane& time,
                                 RangeFlag<T>& flag) {
    evaluate(here, constants, time, rates_[1], flag);
    rates_[0].take_where(where, rates_[1]);
  }

  // Leaves the end of the step in `trial`, and returns its error in units of the tolerance.
  LYAPSCAN_FN Lane attempt(const Constants<T>& constants, const Lane& time, const Lane& h,
                           const Tolerances<Lane>& tolerances, RangeFlag<T>& flag) {
    run_stages<1>(constants, time, h, flag);
    Lane error =
        narrow(norm_.of_state(error_of(0), here.state, trial.state)) * tolerances.per_state;
    if constexpr (kCarry != Carry::kNothing) {
      T in_tangent = abs(combine_volume<kErrorRow<Method>>());
      LYAPSCAN_UNROLL for (int k = 0; k < kVectors; ++k) {
        in_tangent = in_tangent + norm_.of_vector(k, error_of(k + 1), here.vectors[k]);
      }
      error = fma(narrow(in_tangent), tolerances.per_tangent, error);
    }
    return error * h;
  }

  LYAPSCAN_FN void accept(const Mask& taken) {
    here.take_where(taken, trial);
    rates_[0].take_where(taken, rates_[Method::kLast]);
  }

 private:
  using Method = Conditional<Model::kAdaptive, DormandPrince, ClassicalRungeKutta>;
  using Rates = Point<T, kCarry>;
  static constexpr Length kVectors = vector_count(kCarry);

  LYAPSCAN_BULKY void evaluate(const Point<T, kCarry>& at, const Constants<T>& constants,
                               const Lane& time, Rates& rate, RangeFlag<T>& flag) {
    if constexpr (kCarry == Carry::kNothing) {
      assign(rate.state, Model::evaluate(at.state, constants, widen<T>(time), flag));
    } else {
      assign(rate.state, Model::linearise(at.state, constants, widen<T>(time), flag, jacobian_));
      apply_jacobian<T, kCarry>(jacobian_, constants, at, rate);
      rate.volume = Model::volume(jacobian_, constants);
    }
  }

  // Row `kRow` of the tableau, applied to the rates of entry i of a column, or of the volume.
  template <int kRow>
  [[nodiscard]] LYAPSCAN_INLINE T combine(int column, int i) {
    return weighted_sum<Method, kRow>([&](int stage) { return rates_[stage][column][i]; });
  }
  template <int kRow>
  [[nodiscard]] LYAPSCAN_FN T combine_volume() const {
    return weighted_sum<Method, kRow>([&](int stage) { return rates_[stage].volume; });
  }

  template <int kStage>
  LYAPSCAN_FN void run_stages(const Constants<T>& constants, const Lane& time, const Lane& h,
                              RangeFlag<T>& flag) {
    constexpr double kFraction = Method::kC[kStage];
    const T length = widen<T>(h);
    LYAPSCAN_UNROLL for (int column = 0; column <= kVectors; ++column) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        trial[column][i] = fma(length, combine<kStage>(column, i), here[column][i]);
      }
    }
    evaluate(trial, constants, fma(h, Lane(kFraction), time), rates_[kStage], flag);
    if constexpr (kStage < Method::kLast) {
      run_stages<kStage + 1>(constants, time, h, flag);
    } else if constexpr (kCarry != Carry::kNothing) {
      trial.volume = fma(length, combine_volume<kStage>(), here.volume);
    }
  }

  [[nodiscard]] LYAPSCAN_BULKY Vector<T> error_of(int column) {
    Vector<T> error;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) error[i] =
        abs(combine<kErrorRow<Method>>(column, i));
    return error;
  }

  ErrorNorm<T, kCarry> norm_;
  Array<Rates, Method::kLast + 1> rates_;
  Jacobian<T> jacobian_;
};

}  // namespace lyapscan::kernel
