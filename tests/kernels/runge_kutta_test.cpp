#include "kernels/steppers/flow/runge_kutta.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace lyapscan::kernel {
namespace {

// The error of one step of y' = y^2 cos t, y = 1/(2 - sin t), from t = 1, and the estimate of it.
template <class Method>
std::pair<double, double> step_errors(double h) {
  const auto exact = [](double t) { return 1 / (2 - std::sin(t)); };
  std::array<double, Method::kLast + 1> k = {};
  double y = 0;
  for (int s = 0; s <= Method::kLast; ++s) {
    y = exact(1);
    for (int j = 0; j < s; ++j) y += h * Method::kA[s][j] * k[j];
    k[s] = y * y * std::cos(1 + Method::kC[s] * h);
  }
  return {y - exact(1 + h),
          h * weighted_sum<Method, kErrorRow<Method>>([&](int j) { return k[j]; })};
}

TEST(Tableaux, HaveTheirOrders) {
  const auto [error, estimate] = step_errors<DormandPrince>(0.02);
  const auto [half_error, half_estimate] = step_errors<DormandPrince>(0.01);
  EXPECT_NEAR(std::log2(error / half_error), 6, 0.3);
  EXPECT_NEAR(std::log2(estimate / half_estimate), 5, 0.3);
  using Classical = ClassicalRungeKutta;
  EXPECT_NEAR(std::log2(step_errors<Classical>(0.02).first / step_errors<Classical>(0.01).first), 5,
              0.3);
  EXPECT_EQ(step_errors<Classical>(0.02).second, 0);
}

}  // namespace
}  // namespace lyapscan::kernel
