// The first time that a population is at or below its threshold. Between the ends of a flow's step,
// at heights a and b above it, a Brownian bridge of variance v a unit of time touches it with the
// probability exp(-2 a b / (v h)) (Gobet, Stochastic Process. Appl. 87, 2000). A realisation
// carries its chance of survival, so no further draw is needed.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/special.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"

namespace lyapscan::kernel {

template <class T>
class FirstPassage : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (!Model::has_threshold(i)) continue;
      survival_[i] = cells.load(cells.record.noise.survival[i]);
      timed_loss_[i] = cells.load(cells.record.noise.timed_loss[i]);
    }
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& /*cells*/, const Step& step) {
    if LYAPSCAN_CONSTEXPR (Model::kThresholds != 0) {
      RangeFlag<T> unused;  // the step has raised its own
      const Vector<T> thresholds = Model::template thresholds<T>(step.constants());
      const Vector<T> variances =
          Model::variances(step.inputs, step.constants(), widen<T>(step.start), unused);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        if (Model::has_threshold(i)) follow(step, i, thresholds[i], variances[i]);
      }
    }
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (!Model::has_threshold(i)) continue;
      cells.store(cells.record.noise.survival[i], survival_[i]);
      cells.store(cells.record.noise.timed_loss[i], timed_loss_[i]);
    }
  }

 private:
  using Lane = LaneOf<T>;

  // The mean, given that it touches, is a sqrt(pi / (2 v h)) exp(z^2) erfc(z) of the step, where
  // z^2 = (a + |b|)^2 / (2 v h). This is that to 1%, and exact at both ends of z.
  static LYAPSCAN_FN Lane share_until_touch(const Lane& a, const Lane& both, const Lane& spread) {
    constexpr double kFit = 2.7889;
    const Lane root = sqrt(fma(both, both, spread * Lane(2 * kFit * kFit / kPi)));
    return a * Lane(kFit) / fma(both, Lane(kFit - 1), root);
  }

  template <class Step>
  LYAPSCAN_FN void follow(const Step& step, int i, const T& threshold, const T& variance) {
    constexpr double kFar = 18;  // a b / (v h), beyond which the chance is below rounding
    const auto below = step.state[i] <= threshold;
    Lane chance = truth<Lane>(below), when = step.h;
    auto counts = step.valid && below;
    if constexpr (Model::kContinuous) {
      // Where the noise is proportional to the population, it is the logarithm that diffuses. That
      // is at least 2 (x - threshold) / (x + threshold), which spares most steps from taking it.
      const bool geometric = Model::is_geometric(i);
      const auto height = [&](const T& x) {
        return narrow(geometric ? T(2) * (x - threshold) / (x + threshold) : x - threshold);
      };
      Lane a = height(step.from[i]), b = height(step.state[i]);
      const Lane spread = narrow(variance) * step.h;
      counts = step.valid && survival_[i] > Lane(0) && (below || a * b < Lane(kFar) * spread);
      if (!any(counts)) return;
      if (geometric) {
        a = narrow(log(step.from[i] / threshold));
        b = narrow(log(step.state[i] / threshold));
      }
      const Lane touches = exp(Lane(-2) * a * b / spread);
      chance = select(below, Lane(1), select(touches <= Lane(1), touches, Lane(0)));
      when = step.h * min(share_until_touch(a, a + abs(b), spread), Lane(1));
    }
    const Lane loss = select(counts, survival_[i] * chance, Lane(0));
    timed_loss_[i] = select(counts, fma(loss, step.start + when, timed_loss_[i]), timed_loss_[i]);
    survival_[i] = survival_[i] - loss;
  }

  Vector<Lane> survival_, timed_loss_;
};

}  // namespace lyapscan::kernel
