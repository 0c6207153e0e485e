// The parts of the classifier, called with numbers that are typed by hand.
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/classify/classify.hpp"
#include "kernels/classify/spectrum.hpp"

namespace lyapscan::kernel {
namespace {

template <class Value>
Series series_of(int first, const Value& value) {
  Series series = {first, kMaxBlocks, {}};
  for (int edge = first; edge <= kMaxBlocks; ++edge) series.at[edge] = value(edge);
  return series;
}

TEST(Estimates, HaveTheErrorOfBatchMeans) {
  // The blocks grow by 9 and 11 in turn, so their variance is 16/15.
  const Estimate found = estimate(series_of(0, [](int edge) { return 10.0 * edge - edge % 2; }));
  EXPECT_EQ(found.growth, 160);
  EXPECT_DOUBLE_EQ(found.error, std::sqrt(16 * 16.0 / 15 + 4));
  EXPECT_EQ(found.sign, Sign::kPositive);
}

TEST(Estimates, AreZeroOnlyIfTheLengthStaysBounded) {
  EXPECT_EQ(estimate(series_of(0, [](int edge) { return std::sin(edge); })).sign, Sign::kZero);
  EXPECT_EQ(estimate(series_of(0, [](int edge) { return 20 * std::sin(edge); })).sign,
            Sign::kUnknown);
  EXPECT_EQ(estimate(series_of(0, [](int edge) { return -edge; })).sign, Sign::kNegative);
}

TEST(Trends, NeedAChangeThatPersists) {
  EXPECT_TRUE(fades(series_of(1, [](int edge) { return -edge; })));
  EXPECT_FALSE(fades(series_of(1, [](int edge) { return -0.1 * edge; })));
  EXPECT_FALSE(fades(series_of(1, [](int edge) { return edge == kMaxBlocks ? -20 : 0; })));
  EXPECT_TRUE(drifts(series_of(1, [](int edge) { return 0.01 * edge; }), 1));
  EXPECT_FALSE(drifts(series_of(1, [](int edge) { return std::exp(-edge / 2.0); }), 1));
}

TEST(Multipliers, AreBoundedByTheirTraces) {
  EXPECT_DOUBLE_EQ(least_spectral_radius({-0.5, 0.25}, 1), 0.5);
  EXPECT_DOUBLE_EQ(least_spectral_radius({-2 + 0.5, 4 + 0.25}, 2), 2);
  EXPECT_DOUBLE_EQ(least_spectral_radius({2 * 3, 2 * (9 - 16)}, 2), 5);  // 3 +- 4i
  EXPECT_DOUBLE_EQ(least_spectral_radius({-6, 12}, 3), 2);
  for (const double third : {-5.0, -1.0, 0.0, 2.0, 5.0})
    EXPECT_LE(least_spectral_radius({6 + third, third * third - 14}, 3), 5) << third;
}

TEST(Spectra, GiveKaplanAndYorkesDimension) {
  const auto dimension = [](const std::vector<double>& exponents) {
    return kaplan_yorke(exponents.data(), static_cast<int>(exponents.size()));
  };
  EXPECT_DOUBLE_EQ(dimension({1, 0, -4}), 2.25);
  EXPECT_EQ(dimension({-1, -2}), 0);
  EXPECT_EQ(dimension({0, -INFINITY}), 1);
  EXPECT_EQ(dimension({2, -1}), 2);
}

TEST(Ensembles, AreClassifiedByExponentsThatStandClearOfTheirErrorsAndBias) {
  std::array<Sampled, 2> exponents = {{{0.1, 0.01}, {0.02, 0.01}}};
  SampledVariable variable = {{0, 1}, false, false, false};
  EnsembleEvidence evidence = {exponents.data(), 2, &variable, 1, {0, 1}, 1000, false};
  EXPECT_EQ(classify(evidence).regime, Regime::kChaotic);
  exponents[1].mean = 0.05;
  EXPECT_EQ(classify(evidence).regime, Regime::kHyperchaotic);
  variable.log_change.mean = 100;  // which accounts for all of the growth
  EXPECT_EQ(classify(evidence).doubt, Doubt::kSettling);

  exponents = {{{-0.1, 0.01}, {-1, 0.01}}};
  EXPECT_EQ(classify(evidence).regime, Regime::kNoisyStable);
  evidence.drift = {0.09, 0.01};
  EXPECT_EQ(classify(evidence).doubt, Doubt::kSettling);
  evidence.has_coarse_step = true;
  EXPECT_EQ(classify(evidence).doubt, Doubt::kCoarseStep);
}

TEST(Periods, HaveTheLeastCommonMultipleOfTheirWholeNumbers) {
  for (int a = 1; a < 60; ++a) {
    for (int b = 1; b < 60; ++b)
      EXPECT_NEAR(common_multiple(0.37 * a, 0.37 * b, 1e4, 4e-15), 0.37 * std::lcm(a, b), 1e-9);
  }
  EXPECT_EQ(common_multiple(365.25, 1, 1e4, 4e-15), 1461);
  EXPECT_EQ(common_multiple(std::sqrt(2.0), 1, 1e4, 4e-15), INFINITY);
}

TEST(Cycles, HoldAnOrbitThatTheyAttractOrThatRestsOnThem) {
  using enum Regime;
  CycleEvidence cycle = {.margin = 0.1,
                         .neutral = 1e-11,
                         .laps = 1,
                         .nonlinearity = 0.02,
                         .moves = true,
                         .orbit_returns = false,
                         .is_at_rest = false,
                         .is_held_exactly = false};
  EXPECT_EQ(classify(cycle).regime, kPeriodic);
  cycle.nonlinearity = 0.03;  // which is over a quarter of 1 - exp(-0.1)
  EXPECT_EQ(classify(cycle).regime, kUndecided);
  cycle.is_at_rest = true;
  EXPECT_EQ(classify(cycle).regime, kUndecided);

  cycle.margin = 0;
  EXPECT_EQ(classify(cycle).regime, kPeriodic);
  cycle.margin = -0.1;
  EXPECT_EQ(classify(cycle).regime, kUndecided);
  cycle.is_held_exactly = true;
  EXPECT_EQ(classify(cycle).regime, kUnstableCycle);
  cycle.margin = NAN;
  EXPECT_EQ(classify(cycle).regime, kUndecided);
}

TEST(Series, HaveATrendOnlyIfItIsLargeAndSteady) {
  const auto line = [](double slope, double wobble) {
    Series series = {8, 16, {}};
    for (int edge = 8; edge <= 16; ++edge)
      series.at[edge] = 1e6 + slope * edge + wobble * (edge % 2);
    return series;
  };
  EXPECT_TRUE(has_trend(line(0.2, 0.1)));
  EXPECT_TRUE(has_trend(line(-0.2, 0)));
  EXPECT_FALSE(has_trend(line(0.1, 0)));
  EXPECT_FALSE(has_trend(line(0.2, 3)));
}

}  // namespace
}  // namespace lyapscan::kernel
