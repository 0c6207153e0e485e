// The error of a matrix-free flow's step, in units of the tolerance.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/matrix_free/dense_step.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class StepError {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  static constexpr Length kStreams = streams_of(kTask);

  Mask is_undefined;  // the last attempt met a point at which the equations have no value

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Plan& plan = cells.launch.plan;
    const MatrixFreeRows& rows = cells.record.matrix_free;
    norm_.load(cells);
    // A variable that rises from 0 as a high power of time has no relative accuracy at first.
    const Vector<T> peak = cells.load(cells.record.units.peak);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      floor_[i] = select(peak[i] == T(0), norm_.size_of(i, T(0)), T(0));
    }
    cells.load(cells.record.units.metric, metric_);
    per_state_ = Lane(1 / plan.tolerance);
    per_tangent_ = Lane(tangent_accuracy(plan.tolerance));
    affordable_ = Lane(affordable_step(plan));
    resolves_past_ = can_resolve_past(cells.load(rows.reach), plan);
    is_undefined = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int k = 0; k < kStreams; ++k) integrals_[k] = Lane(0);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    MatrixFreeRows& rows = cells.record.matrix_free;
    cells.store(rows.is_undefined, truth<Lane>(is_undefined));
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k)
        cells.add(rows.vector_errors[k - 1], integrals_[k]);
  }

  // The vectors may have been rescaled since the last burst.
  LYAPSCAN_FN void begin_burst() {
    LYAPSCAN_UNROLL for (int k = 0; k < kStreams; ++k) lengths_[k] = T(0);
  }

  LYAPSCAN_FN Lane of_attempt(const DenseStep<T, kTask>& method, const Mask& tries, const Lane& h) {
    Lane error = of_state(method, tries);
    LYAPSCAN_UNROLL for (int k = 1; k < kStreams; ++k) {
      // The first two vectors decide the regime. The others still get about five digits.
      constexpr double kLowerWeight = 0.25;
      latest_[k] = of_vector(method, k) * Lane(k > 2 ? +kLowerWeight : 1);
      // The first vector gets any step that is not vanishing, and the others what can be afforded.
      Mask counts = h > (k == 1 ? affordable_ * Lane(0x1p-16) : affordable_);
      if (k > kN) counts = counts && resolves_past_;
      Lane own = select(counts, latest_[k], Lane(0));
      // A step at the edge of its stability would make a fast decay look like a slow one.
      if (const Mask is_rough = tries && !counts && latest_[k] > Lane(1); any(is_rough)) {
        constexpr double kWellWithin = 1.5;  // the method is stable up to 3.3
        const Lane share = method.stiffness(k, metric_) * Lane(1 / kWellWithin);
        own = select(is_rough, share * share * share * share * share, own);
      }
      error = select(own > error, own, error);
    }
    return error;
  }

  LYAPSCAN_FN void accept(const Mask& taken, const Lane& h) {
    constexpr double kMost = 1e4;  // so that one step at a kink does not outweigh all others
    LYAPSCAN_UNROLL for (int k = 1; k < kStreams; ++k) {
      integrals_[k] =
          select(taken, fma(min(latest_[k], Lane(kMost)), h, integrals_[k]), integrals_[k]);
      lengths_[k] = select(taken, tried_lengths_[k], lengths_[k]);
    }
  }

 private:
  // The greatest of the variables' errors, so that many variables do not shorten the steps.
  LYAPSCAN_FN Lane of_state(const DenseStep<T, kTask>& method, const Mask& tries) {
    const auto& streams = method.streams;
    T greatest = T(0), sum = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T own = method.errors[0][i] / (norm_.size_of(i, streams.y[0][i]) + floor_[i]);
      greatest = max(own, greatest);
      sum = sum + own;
    }
    const Mask is_number = sum == sum;  // NOLINT(misc-redundant-expression): NaN is not itself
    is_undefined = (tries && !is_number) || (is_undefined && !tries);
    const T checked = select(is_number, greatest, T(infinity<double>()));
    return narrow(norm_.unless_negative(streams.inputs[0], checked)) * per_state_;
  }

  // A vector is held to its present length. With a delay the present part of a vector can pass
  // through zero, so its lengths in the last few steps count too.
  LYAPSCAN_FN Lane of_vector(const DenseStep<T, kTask>& method, int k) {
    constexpr double kMemory = 0.8;
    T error = T(0), start = T(0), end = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      error = fma(method.errors[k][i], metric_[i], error);
      start = fma(abs(method.streams.y[k][i]), metric_[i], start);
      end = fma(abs(method.streams.inputs[k][i]), metric_[i], end);
    }
    tried_lengths_[k] = max(max(start, end), lengths_[k] * T(kMemory));
    return select(tried_lengths_[k] > T(0), narrow(error / tried_lengths_[k]) * per_tangent_,
                  Lane(0));
  }

  ErrorNorm<T, Carry::kNothing> norm_;
  Vector<T> floor_, metric_;
  List<T, as_length(kStreams)> lengths_, tried_lengths_;
  List<Lane, as_length(kStreams)> latest_, integrals_;
  Lane per_state_, per_tangent_, affordable_;
  Mask resolves_past_;
};

}  // namespace lyapscan::kernel
