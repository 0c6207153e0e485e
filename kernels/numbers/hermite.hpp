// Hermite's cubic through the values and rates at both ends of a step, over [0, 1] (Hairer, Norsett
// and Wanner, Solving Ordinary Differential Equations I, section II.6).
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

template <class T>
struct HermiteCubic {
  T c0, c1, c2, c3;

  LYAPSCAN_FN HermiteCubic(const T& start, const T& start_rate, const T& end, const T& end_rate,
                           const T& h)
      : c0(start), c1(h * start_rate) {
    const T change = end - c0;
    c3 = fma(change, T(-2), fma(h, end_rate, c1));
    c2 = change - c1 - c3;
  }

  LYAPSCAN_FN T operator()(const T& s) const { return fma(fma(fma(c3, s, c2), s, c1), s, c0); }

  [[nodiscard]] LYAPSCAN_FN T slope(const T& s) const {
    return fma(fma(T(3) * c3, s, c2 + c2), s, c1);
  }

  // Where the slope, which has opposite signs at the ends, is zero.
  [[nodiscard]] LYAPSCAN_FN T turning_point() const {
    const T root = sqrt(max(fma(c2, c2, T(-3) * c3 * c1), T(0)));
    return min(max(c1 / (select(c1 < T(0), -root, root) - c2), T(0)), T(1));
  }

  // Where it falls through zero, if it starts at or above that and ends at or below.
  [[nodiscard]] LYAPSCAN_FN T falling_root() const {
    // Bisection, then Newton's method within the bracket, from its right end. Where the slope is of
    // no use the bisection goes on.
    constexpr int kHalvings = 6, kIterations = 4;
    T low = T(0), high = T(1);
    LYAPSCAN_ROLLED for (int k = 0; k < kHalvings; ++k) {
      const T middle = (low + high) * T(0.5);
      const auto above = (*this)(middle) >= T(0);
      low = select(above, middle, low);
      high = select(above, high, middle);
    }
    T s = high;
    LYAPSCAN_ROLLED for (int k = 0; k < kIterations; ++k) {
      s = select(slope(s) < T(0), min(max(s - (*this)(s) / slope(s), low), high),
                 (low + s) * T(0.5));
    }
    return s;
  }
};

}  // namespace lyapscan::kernel
