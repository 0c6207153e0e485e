// The choice of a flow's step: h <- 0.85 h (error / tolerance)^(-1/5), within a factor of 5
// (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.4).
#pragma once

#include "kernels/cell/cells.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/model.hpp"
#include "kernels/systems/system.hpp"

namespace lyapscan::kernel {

// Makes errors relative.
template <class T, Carry kCarry>
class ErrorNorm {
 public:
  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Units& units = cells.record.units;
    assign(floor_, times(T(0.25), cells.load(units.recent)));
    const Vector<T> peak = cells.load(units.peak);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      floor_at_zero_[i] = select(peak[i] == T(0), T(1), peak[i]) * T(0x1p-10);
    }
    if constexpr (kCarry == Carry::kFrame) {
      assign(weights_, cells.load(units.metric));
      assign(normal_weights_, reciprocals(weights_));
    } else if constexpr (kCarry == Carry::kPropagator) {
      assign(weights_, reciprocals(cells.load(units.scale)));
    }
  }

  // A population is held to its own size, however small, and the error is infinite if it would turn
  // negative. Any other variable may pass through zero, and is held to its recent size.
  [[nodiscard]] LYAPSCAN_FN T of_state(const Vector<T>& error, const Vector<T>& start,
                                       const Vector<T>& end) const {
    T total = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T size = is_positive(i) ? start[i] : abs(start[i]) + floor_[i];
      total = total + error[i] / select(size == T(0), floor_at_zero_[i], size);
      if (is_positive(i)) total = select(end[i] < T(0), T(infinity<double>()), total);
    }
    return total;
  }

  // Tangent vector k is held to its own length, so the exponents stay right when the state rests.
  [[nodiscard]] LYAPSCAN_FN T of_vector(int k, const Vector<T>& error, const Vector<T>& v) const {
    const Vector<T>& weights = is_normal(kCarry, k) ? normal_weights_ : weights_;
    const T length = dot(magnitudes(v), weights);
    // Sliding and resets can wipe out a direction.
    return dot(error, weights) / (kHybrid ? select(length == T(0), T(1), length) : length);
  }

 private:
  Vector<T> floor_, floor_at_zero_, weights_, normal_weights_;
};

// The step after one with this error, in units of the tolerance. Shifting the bits gives
// error^(-3/16) to a few per cent, which is all that a controller needs of the fifth root.
template <class L>
LYAPSCAN_FN L next_step(const L& step, const L& error, const Plan& plan) {
  constexpr double kSafety = 0.85, kShrink = 0.2, kGrow = 5;
  if constexpr (Model::kAdaptive) {
    const auto sixteenths = [](const L& x) { return (to_bits(x) >> 3) + (to_bits(x) >> 4); };
    const L factor = from_bits(to_bits(L(kSafety)) + sixteenths(L(1)) - sixteenths(abs(error)));
    return step * select(error < infinity<L>(), min(max(factor, L(kShrink)), L(kGrow)), L(kShrink));
  } else {
    return select(error <= L(1), min(step + step, L(plan.step)), step * L(0.5));
  }
}

}  // namespace lyapscan::kernel
