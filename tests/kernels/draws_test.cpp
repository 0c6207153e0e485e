#include "kernels/steppers/noise/draws.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "base/special_functions.hpp"
#include "kernels/steppers/noise/poisson.hpp"

namespace lyapscan::kernel {
namespace {

// The known answers that Salmon and others publish with Random123.
TEST(Philox, GivesThePublishedVectors) {
  using Words = std::array<U32, 4>;
  const auto words = [](Words counter, U64 key) {
    const auto all = philox<U64>(counter[0], counter[1], counter[2], counter[3], key);
    return Words{U32(all[0]), U32(all[1]), U32(all[2]), U32(all[3])};
  };
  EXPECT_EQ(words({}, 0), (Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  EXPECT_EQ(words({~0U, ~0U, ~0U, ~0U}, ~U64(0)),
            (Words{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}));
  EXPECT_EQ(words({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822),
            (Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

TEST(Draws, HaveTheirDistributionsAndNoCorrelation) {
  constexpr int kBlocks = 40000, kCount = kBlocks * kStepsPerBlock, kBins = 40;
  for (const bool uniform : {false, true}) {
    std::array<double, kBins> counts = {};
    std::array<double, 3> products = {};
    for (int block = 0; block < kBlocks; ++block) {
      Array<double, kStepsPerBlock> values;
      draw_block<double>(7, {1, 2}, block, 0, uniform, values);
      for (double& value : values.item) {
        if (!uniform) value = std::erfc(-value / std::sqrt(2.0)) / 2;
        ++counts.at(static_cast<int>(value * kBins));
      }
      for (int k = 0; k < 3; ++k) products[k] += 12 * (values[0] - 0.5) * (values[k + 1] - 0.5);
    }
    double chi_square = 0;
    for (const double count : counts)
      chi_square += std::pow(count - 1.0 * kCount / kBins, 2) * kBins / kCount;
    EXPECT_LT(chi_square, 80);  // once in 10,000 with 39 degrees of freedom
    for (const double sum : products) EXPECT_LT(std::abs(sum), 4 * std::sqrt(kBlocks));
  }
}

TEST(Draws, APoissonNumberStepsUpAtItsExactQuantiles) {
  const auto chance_below = [](auto draw, double mean, double count) {
    double low = -8, high = 8;
    for (int halving = 0; halving < 40; ++halving)
      (draw(mean, (low + high) / 2) <= count ? low : high) = (low + high) / 2;
    return std::erfc(-low / std::sqrt(2.0)) / 2;
  };
  EXPECT_NEAR(chance_below(poisson<double>, 2, 1), 3 * std::exp(-2), 1e-10);
  for (const double mean : {0.01, 3.0, 63.9, 64.0, 100.0, 5000.0}) {
    for (int halves = -8; halves <= 8; ++halves) {
      const double count = poisson_quantile(mean, halves / 2.0);
      EXPECT_NEAR(chance_below(poisson<double>, mean, count),
                  chance_below(poisson_quantile, mean, count), 1e-6)
          << mean << " " << count;
    }
  }
  EXPECT_EQ(poisson(0.0, 7.0), 0);
  EXPECT_TRUE(std::isnan(poisson(-1.0, 0.0)));
}

}  // namespace
}  // namespace lyapscan::kernel
