// One step of a differential equation, its error, and the curve between its ends.
#pragma once

#include "kernels/cell/cells.hpp"

namespace lyapscan::kernel {

template <class T, int D>
struct Trial {
  Array<Array<T, D>, 7> rates;  // the first is given; the last is at `end`
  Array<T, D> end, error;
};

// Component i of the weighted sum of the first rates.
template <class T, int D, class... Weights>
LYAPSCAN_INLINE T weighted(const Trial<T, D>& trial, int i, double first, Weights... others) {
  T sum = T(first) * trial.rates[0][i];
  int stage = 0;
  ((++stage, others != 0 ? void(sum = fma(T(others), trial.rates[stage][i], sum)) : void()), ...);
  return sum;
}

template <class T, int D, class... Weights>
LYAPSCAN_FN void advance(Trial<T, D>& trial, const Array<T, D>& start, const T& h,
                         Weights... weights) {
  LYAPSCAN_UNROLL for (int i = 0; i < D; ++i) trial.end[i] =
      fma(h, weighted(trial, i, weights...), start[i]);
}

// Dormand and Prince's pair of orders 5 and 4, or the classical method with no error estimate.
// `evaluate(point, time, rates)` is the right-hand side.
template <class T, int D, class Evaluate>
LYAPSCAN_FN void attempt(Trial<T, D>& trial, const Array<T, D>& start, const LaneOf<T>& time,
                         const LaneOf<T>& step, const Evaluate& evaluate) {
  using Lane = LaneOf<T>;
  const T h = widen<T>(step);
  const auto stage = [&](int index, double at) {
    evaluate(trial.end, widen<T>(fma(step, Lane(at), time)), trial.rates[index]);
  };
  if constexpr (Model::kAdaptive) {
    advance(trial, start, h, 1. / 5);
    stage(1, 1. / 5);
    advance(trial, start, h, 3. / 40, 9. / 40);
    stage(2, 3. / 10);
    advance(trial, start, h, 44. / 45, -56. / 15, 32. / 9);
    stage(3, 4. / 5);
    advance(trial, start, h, 19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729);
    stage(4, 8. / 9);
    advance(trial, start, h, 9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656);
    stage(5, 1);
    advance(trial, start, h, 35. / 384, 0., 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84);
    stage(6, 1);
    LYAPSCAN_UNROLL for (int i = 0; i < D; ++i) {
      trial.error[i] = abs(weighted(trial, i, 71. / 57600, 0., -71. / 16695, 71. / 1920,
                                    -17253. / 339200, 22. / 525, -1. / 40));
    }
  } else {
    advance(trial, start, h, 0.5);
    stage(1, 0.5);
    advance(trial, start, h, 0., 0.5);
    stage(2, 0.5);
    advance(trial, start, h, 0., 0., 1.);
    stage(3, 1);
    advance(trial, start, h, 1. / 6, 1. / 3, 1. / 3, 1. / 6);
    stage(6, 1);
    LYAPSCAN_UNROLL for (int i = 0; i < D; ++i) trial.error[i] =
        T(0) * trial.rates[6][i];  // or NaN
  }
}

// Measures a step's error in the state, per unit of time. A population is held to its own size,
// however small; any other variable may pass through zero, and is held to its recent size.
template <class T>
struct StateControl {
  Vector<T> floor, floor_at_zero;

  LYAPSCAN_FN explicit StateControl(const Cells<T>& cells)
      : floor(cells.vector(kWork.recent)), floor_at_zero(cells.vector(kWork.peak)) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      floor[i] = floor[i] * T(0.25);
      floor_at_zero[i] = select(floor_at_zero[i] == T(0), T(1), floor_at_zero[i]) * T(0x1p-10);
    }
  }

  // Infinite if a population would turn negative.
  template <int D>
  LYAPSCAN_FN T error(const Trial<T, D>& trial, const Array<T, D>& start) const {
    T total = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T size = is_positive(i) ? start[i] : abs(start[i]) + floor[i];
      total = total + trial.error[i] / select(size == T(0), floor_at_zero[i], size);
      if (is_positive(i)) total = select(trial.end[i] < T(0), T(infinity<double>()), total);
    }
    return total;
  }
};

// The next step after one with this error, in units of the tolerance. Shifting the bits gives
// error^(-3/16) to a few per cent, which is all that a controller needs of the fifth root.
template <class L>
LYAPSCAN_FN L next_step(const L& step, const L& error, const Plan& plan) {
  constexpr double kSafety = 0.85, kShrink = 0.2, kGrow = 5;
  if constexpr (!Model::kAdaptive)
    return select(error <= L(1), min(step + step, L(plan.step)), step * L(0.5));
  const auto sixteenths = [](const L& x) { return (to_bits(x) >> 3) + (to_bits(x) >> 4); };
  const L factor = from_bits(to_bits(L(kSafety)) + sixteenths(L(1)) - sixteenths(abs(error)));
  return step * select(error < infinity<L>(), min(max(factor, L(kShrink)), L(kGrow)), L(kShrink));
}

// A step this much shorter than its round means that the orbit cannot go on.
constexpr double kStall = 0x1p-46;

// Hermite's cubic through the ends of a step, over [0, 1].
template <class T>
struct Cubic {
  T c0, c1, c2, c3;

  template <int D>
  LYAPSCAN_FN Cubic(const Trial<T, D>& trial, const Array<T, D>& start, const T& h, int i)
      : c0(start[i]), c1(h * trial.rates[0][i]) {
    const T change = trial.end[i] - start[i];
    c3 = fma(change, T(-2), fma(h, trial.rates[6][i], c1));
    c2 = change - c1 - c3;
  }

  LYAPSCAN_FN T operator()(const T& s) const { return fma(fma(fma(c3, s, c2), s, c1), s, c0); }
  LYAPSCAN_FN T mean() const { return fma(c3, T(0.25), fma(c2, T(1. / 3), fma(c1, T(0.5), c0))); }

  // Where the slope, which has opposite signs at the ends, is zero.
  LYAPSCAN_FN T turning_point() const {
    const T root = sqrt(max(fma(c2, c2, T(-3) * c3 * c1), T(0)));
    return min(max(c1 / (select(c1 < T(0), -root, root) - c2), T(0)), T(1));
  }
};

template <class T, int D>
LYAPSCAN_FN auto passes_maximum(const Trial<T, D>& trial) {
  return trial.rates[0][0] > T(0) && trial.rates[6][0] <= T(0);
}

}  // namespace lyapscan::kernel
