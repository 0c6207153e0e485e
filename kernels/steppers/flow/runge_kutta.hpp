// Explicit Runge-Kutta methods as Butcher tableaux (Hairer, Norsett and Wanner, Solving Ordinary
// Differential Equations I, sections II.1 and II.5):
//
//   k_0 = f(y, t),   k_s = f(y + h sum_j a_sj k_j, t + c_s h),   error = h sum_j e_j k_j.
//
// The last stage is at the end of the step, so its rate is the k_0 of the next.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// Orders 5 and 4. Dormand and Prince, J. Comput. Appl. Math. 6, 1980.
struct DormandPrince {
  static constexpr int kLast = 6;
  static constexpr double kC[] = {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
  static constexpr double kA[][kLast + 1] = {
      {},
      {1. / 5},
      {3. / 40, 9. / 40},
      {44. / 45, -56. / 15, 32. / 9},
      {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
      {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
      {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
      // e
      {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40},
      // With these weights for d, the orbit within a step is Hermite's cubic plus
      // s^2 (1 - s)^2 h sum_j d_j k_j.
      {-12715105075. / 11282082432, 0, 87487479700. / 32700410799, -10690763975. / 1880347072,
       701980252875. / 199316789632, -1453857185. / 822651844, 69997945. / 29380423}};
  static constexpr int kBulgeRow = kLast + 2;
};

// The classical method of order 4, which has no error estimate.
struct ClassicalRungeKutta {
  static constexpr int kLast = 4;
  static constexpr double kC[] = {0, 0.5, 0.5, 1, 1};
  static constexpr double kA[][kLast + 1] = {{},
                                             {0.5},
                                             {0, 0.5},
                                             {0, 0, 1},
                                             {1. / 6, 1. / 3, 1. / 3, 1. / 6},
                                             // e
                                             {}};
};

template <class Method>
constexpr int kErrorRow = Method::kLast + 1;

template <class Method>
constexpr bool is_zero_before(int row, int stage) {
  for (int j = 0; j < stage; ++j) {
    if (Method::kA[row][j] != 0) return false;
  }
  return true;
}

// The sum of row `kRow` of the tableau times `k(j)`, up to stage `kStage`, with no term for a zero.
// A row of zeros gives 0 times the last rate, so that a NaN is not lost.
template <class Method, int kRow, int kStage = Method::kLast, class Rates>
LYAPSCAN_INLINE auto weighted_sum(const Rates& k) {
  using T = decltype(k(0));
  constexpr double kWeight = Method::kA[kRow][kStage];
  if constexpr (is_zero_before<Method>(kRow, kStage)) {
    return T(kWeight) * k(kWeight == 0 ? Method::kLast : kStage);
  } else if constexpr (kWeight == 0) {
    return weighted_sum<Method, kRow, kStage - 1>(k);
  } else {
    return fma(T(kWeight), k(kStage), weighted_sum<Method, kRow, kStage - 1>(k));
  }
}

}  // namespace lyapscan::kernel
