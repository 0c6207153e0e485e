#include "kernels/numbers/quadrature.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace lyapscan::kernel {
namespace {

TEST(Quadrature, OfGaussIsExactToDegreeEleven) {
  for (int degree = 0; degree <= 11; ++degree) {
    double sum = 0;
    for (int pair = 0; pair < kGaussPairs; ++pair) {
      for (const auto [place, weight] : {gauss_node(pair, -1), gauss_node(pair, 1)})
        sum += weight * std::pow(place, degree);
    }
    EXPECT_NEAR(sum, 1.0 / (degree + 1), 1e-15) << degree;
  }
}

TEST(Quadrature, OfSimpsonIsExactToDegreeThree) {
  for (int degree = 0; degree <= 3; ++degree) {
    double sum = 0;
    for (int k = 0; k <= 4; ++k)
      sum += simpson_node<4>(k).weight * std::pow(simpson_node<4>(k).place, degree);
    EXPECT_NEAR(sum, 1.0 / (degree + 1), 1e-15) << degree;
  }
}

}  // namespace
}  // namespace lyapscan::kernel
