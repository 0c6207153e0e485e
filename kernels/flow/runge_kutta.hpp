// One step of a differential equation, its error, and the curve between its ends.
#pragma once

#include "kernels/cell/constants.hpp"

namespace lyapscan::kernel {

template <class T, int D>
struct Point {
  Array<T, D> value, rate;
};

// The end of a step, and its error per unit of time.
template <class T, int D>
struct Trial : Point<T, D> {
  Array<T, D> error;
};

// A step's start, and room for what its stages hand on: two rates, then two running sums.
template <class T, int D>
struct Base : Point<T, D> {
  Array<T, D> first, second;
};

// The sum of weight * term over the pairs given.
template <class T>
LYAPSCAN_INLINE T plus_weighted(const T& sum) {
  return sum;
}
template <class T, class... Pairs>
LYAPSCAN_INLINE T plus_weighted(const T& sum, double weight, const T& term, const Pairs&... pairs) {
  return plus_weighted(fma(T(weight), term, sum), pairs...);
}
template <class T, class... Pairs>
LYAPSCAN_INLINE T weighted(double weight, const T& term, const Pairs&... pairs) {
  return plus_weighted(T(weight) * term, pairs...);
}

// Dormand and Prince's pair of orders 5 and 4, or the classical method with no error estimate.
constexpr int kStages = Model::kAdaptive ? 6 : 4;

// Moves `trial` to where a stage takes its rate, and returns how far into the step that is.
template <bool kAside, class T, int D>
LYAPSCAN_INLINE double enter_stage(int stage, Trial<T, D>& trial, Base<T, D>& start, const T& h) {
  const auto along = [&](double at, const auto& slope) {
    LYAPSCAN_ROLLED_IF(kAside) for (int i = 0; i < D; ++i) {
      const T direction = slope(i);
      trial.value[i] = fma(h, direction, start.value[i]);
    }
    return at;
  };
  const Array<T, D>& k1 = start.rate;
  Array<T, D>& k2 = start.first;
  Array<T, D>& k3 = start.second;
  const Array<T, D>& k = trial.rate;  // the latest
  if constexpr (Model::kAdaptive) {
    Array<T, D>& error = trial.error;
    Array<T, D>& sixth = start.first;
    Array<T, D>& last = start.second;
    switch (stage) {
      case 0:
        return along(1. / 5, [&](int i) { return weighted(1. / 5, k1[i]); });
      case 1:
        return along(3. / 10,
                     [&](int i) { return weighted(3. / 40, k1[i], 9. / 40, k2[i] = k[i]); });
      case 2:
        return along(4. / 5, [&](int i) {
          return weighted(44. / 45, k1[i], -56. / 15, k2[i], 32. / 9, k3[i] = k[i]);
        });
      case 3:
        return along(8. / 9, [&](int i) {
          const T fifth = weighted(19372. / 6561, k1[i], -25360. / 2187, k2[i], 64448. / 6561,
                                   k3[i], -212. / 729, k[i]);
          put_back<kCramped>();
          error[i] = weighted(71. / 57600, k1[i], -71. / 16695, k3[i], 71. / 1920, k[i]);
          put_back<kCramped>();
          sixth[i] = weighted(9017. / 3168, k1[i], -355. / 33, k2[i], 46732. / 5247, k3[i],
                              49. / 176, k[i]);
          put_back<kCramped>();
          last[i] = weighted(35. / 384, k1[i], 500. / 1113, k3[i], 125. / 192, k[i]);
          return fifth;
        });
      case 4:
        return along(1, [&](int i) {
          error[i] = plus_weighted(error[i], -17253. / 339200, k[i]);
          last[i] = plus_weighted(last[i], -2187. / 6784, k[i]);
          return plus_weighted(sixth[i], -5103. / 18656, k[i]);
        });
      default:
        return along(1, [&](int i) {
          error[i] = plus_weighted(error[i], 22. / 525, k[i]);
          return plus_weighted(last[i], 11. / 84, k[i]);
        });
    }
  } else {
    switch (stage) {
      case 0:
        return along(0.5, [&](int i) { return weighted(0.5, k1[i]); });
      case 1:
        return along(0.5, [&](int i) { return weighted(0.5, k2[i] = k[i]); });
      case 2:
        return along(1, [&](int i) { return k3[i] = k[i]; });
      default:
        return along(1, [&](int i) {
          return weighted(1. / 6, k1[i], 1. / 3, k2[i], 1. / 3, k3[i], 1. / 6, k[i]);
        });
    }
  }
}

// `evaluate(point, time)` is the right-hand side, which sets the point's rate. `kAside` tells
// whether `trial` is aside.
template <bool kAside, class T, int D, class Evaluate>
LYAPSCAN_FN void attempt(Trial<T, D>& trial, Base<T, D>& start, const LaneOf<T>& time,
                         const LaneOf<T>& step, const Evaluate& evaluate) {
  LYAPSCAN_ROLLED_IF(kAside) for (int stage = 0; stage < kStages; ++stage) {
    const double at = enter_stage<kAside>(stage, trial, start, widen<T>(step));
    put_back();
    evaluate(trial, widen<T>(fma(step, LaneOf<T>(at), time)));
    put_back();
  }
  LYAPSCAN_ROLLED_IF(kAside) for (int i = 0; i < D; ++i) {
    trial.error[i] = Model::kAdaptive ? abs(plus_weighted(trial.error[i], -1. / 40, trial.rate[i]))
                                      : T(0) * trial.rate[i];  // or NaN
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
  LYAPSCAN_FN T error(const Point<T, D>& start, const Trial<T, D>& trial) const {
    T total = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      put_back<kCramped>();
      const T size = is_positive(i) ? start.value[i] : abs(start.value[i]) + floor[i];
      total = total + trial.error[i] / select(size == T(0), floor_at_zero[i], size);
      if (is_positive(i)) total = select(trial.value[i] < T(0), T(infinity<double>()), total);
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
  LYAPSCAN_FN Cubic(const Point<T, D>& start, const Point<T, D>& end, const T& h, int i)
      : c0(start.value[i]), c1(h * start.rate[i]) {
    const T change = end.value[i] - c0;
    c3 = fma(change, T(-2), fma(h, end.rate[i], c1));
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
LYAPSCAN_FN auto passes_maximum(const Point<T, D>& start, const Point<T, D>& end) {
  return start.rate[0] > T(0) && end.rate[0] <= T(0);
}

}  // namespace lyapscan::kernel
