// The choice of a flow's step: h <- 0.85 h (error / tolerance)^(-1/5), within a factor of 5
// (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.4).
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/stepper.hpp"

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
      // The units are those of the last block, which a slow cycle may have spent deep in a dip.
      Vector<T> sizes = cells.load(cells.record.shooting.candidate.level);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) sizes[i] =
          max(cells.load(units.scale[i]), min(sizes[i], peak[i]));
      assign(weights_, reciprocals(sizes));
    }
  }

  // A population is held to its own size, however small. Any other variable may pass through zero,
  // and is held to its recent size.
  [[nodiscard]] LYAPSCAN_FN T size_of(int i, const T& x) const {
    const T size = is_population(i) ? x : abs(x) + floor_[i];
    return select(size == T(0), floor_at_zero_[i], size);
  }

  // The error is infinite if a population would turn negative.
  template <class Point>
  static LYAPSCAN_FN T unless_negative(const Point& end, T error) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (is_population(i)) error = select(end[i] < T(0), T(infinity<double>()), error);
    }
    return error;
  }

  [[nodiscard]] LYAPSCAN_FN T of_state(const Vector<T>& error, const Vector<T>& start,
                                       const Vector<T>& end) const {
    T total = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) total = total + error[i] / size_of(i, start[i]);
    return unless_negative(end, total);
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

// The reciprocal of the tolerance for a tangent vector in the window. It may be looser than that
// for the state, since the exponents have a statistical error far above kRoughTangent.
LYAPSCAN_INLINE double tangent_accuracy(double tolerance) {
  constexpr double kRoughTangent = 1e-5;
  const double per_error = 1 / tolerance;
  return max(per_error / 64, min(1 / kRoughTangent, per_error));
}

// factor x^(-1/kOrder), to the few per cent that a controller needs. The bits of a number are
// nearly its logarithm, and shifts divide them.
template <int kOrder, class L>
LYAPSCAN_FN L scaled_root(double factor, const L& x) {
  constexpr int kDigits = kOrder < 8 ? 4 : 8, kShare = (1 << kDigits) / kOrder;
  BitsOf<L> bits = to_bits(L(factor));
  LYAPSCAN_UNROLL for (int shift = 1; shift <= kDigits; ++shift) {
    if ((kShare >> (kDigits - shift) & 1) != 0)
      bits = bits + (to_bits(L(1)) >> shift) - (to_bits(abs(x)) >> shift);
  }
  return from_bits(bits);
}

// The step after one with this error, in units of the tolerance.
template <int kOrder, class L>
LYAPSCAN_FN L controlled_step(const L& step, const L& error, double safety, double most_growth) {
  constexpr double kShrink = 0.2;
  const L factor = min(max(scaled_root<kOrder>(safety, error), L(kShrink)), L(most_growth));
  return step * select(error < infinity<L>(), factor, L(kShrink));
}

// The next step of a Runge-Kutta or Rosenbrock method.
template <class L>
LYAPSCAN_FN L next_step(const L& step, const L& error, const Plan& plan) {
  if constexpr (Model::kAdaptive) {
    return controlled_step<5>(step, error, 0.85, 5);
  } else {
    return select(error <= L(1), min(step + step, L(plan.step)), step * L(0.5));
  }
}

}  // namespace lyapscan::kernel
