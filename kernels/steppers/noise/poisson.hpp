// A Poisson number by inversion: the least k whose cumulative probability reaches Phi(w), for a
// standard normal w. Large means take the expansion of Giles (ACM Trans. Math. Softw. 42, 2016,
// doi:10.1145/2699466), which is then right to 1e-6 in that probability.
#pragma once

#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/exponential.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/special.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

template <class T>
LYAPSCAN_FN T poisson(const T& wide_mean, const T& wide_normal) {
  using L = LaneOf<T>;
  constexpr double kLargeMean = 64, kRootOfHalf = 0.7071067811865476;
  constexpr int kMostTerms = 160;  // beyond 7.5 standard deviations of that mean
  const L mean = narrow(wide_mean), w = narrow(wide_normal);
  const L root = sqrt(mean), square = w * w;
  const L second = w * fma(square, L(-1.0 / 72), L(-1.0 / 36));
  const L third = fma(square, fma(square, L(1.0 / 270), L(7.0 / 810)), L(-8.0 / 405));
  const L large = floor(fma(root, w, mean) + fma(square, L(1.0 / 6), L(1.0 / 3)) +
                        fma(second, root, third) / mean);
  const auto is_small = mean >= L(0) && mean < L(kLargeMean);
  if (!any(is_small)) return widen<T>(large);

  L term = exp(-mean), count = L(0);
  L missing = select(is_small, L(0.5) * erfc(w * L(-kRootOfHalf)) - term, L(0));
  LYAPSCAN_ROLLED for (int k = 1; k <= kMostTerms; ++k) {
    if (!any(missing > L(0))) break;
    count = select(missing > L(0), L(k), count);
    term = term * (mean * L(1.0 / k));
    missing = missing - term;
    // In single precision the sum may never reach the rounded probability, so the tail is cut where
    // its terms are lost in that rounding.
    if constexpr (!kIsDouble<L>) missing = select(mean < L(k) && term < L(0x1p-24), L(0), missing);
  }
  return widen<T>(select(is_small, count, large));
}

}  // namespace lyapscan::kernel
