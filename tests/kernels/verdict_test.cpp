// Evidence in, regime out: no orbit is needed.
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "kernels/verdict/cycle.hpp"
#include "kernels/verdict/heteroclinic.hpp"
#include "kernels/verdict/spectrum.hpp"
#include "kernels/verdict/torus.hpp"
#include "kernels/verdict/window.hpp"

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
  EXPECT_DOUBLE_EQ(kaplan_yorke(Array<double, 3>{{1, 0, -4}}), 2.25);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{-1, -2}}), 0);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{0, -INFINITY}}), 1);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{2, -1}}), 2);
}

WindowVerdict judged(bool flow, Sign first, Sign second,
                     void (*change)(WindowEvidence&) = nullptr) {
  WindowEvidence evidence = {flow,  Forcing::kNone, first, second, {},   true,
                             false, true,           false, false,  false};
  evidence.trends.moving = true;
  if (change != nullptr) change(evidence);
  return judge_window(evidence);
}

TEST(Windows, AreChaoticByTheSignsOfTwoExponents) {
  using enum Sign;
  EXPECT_EQ(judged(false, kPositive, kNegative).regime, Regime::kChaotic);
  EXPECT_EQ(judged(true, kPositive, kPositive).regime, Regime::kHyperchaotic);
}

TEST(Windows, AreQuasiperiodicOnlyIfATorusIsShown) {
  using enum Sign;
  EXPECT_EQ(judged(false, kZero, kNegative, [](auto& e) { e.on_torus = true; }).regime,
            Regime::kQuasiperiodic);
  EXPECT_EQ(judged(false, kZero, kNegative).doubt, Doubt::kNotSmooth);
  EXPECT_EQ(judged(true, kZero, kZero, [](auto& e) { e.on_torus = e.nearly_closes = true; }).doubt,
            Doubt::kNeutral);
}

TEST(Windows, SayWhyTheyAreUndecided) {
  using enum Sign;
  using enum Doubt;
  EXPECT_EQ(judged(false, kNegative, kNegative).doubt, kLongCycle);
  EXPECT_EQ(judged(true, kZero, kNegative).doubt, kLongCycle);
  EXPECT_EQ(judged(false, kUnknown, kNegative).doubt, kWeakExponent);
  EXPECT_EQ(judged(false, kPositive, kZero, [](auto& e) { e.chaos_lasted = false; }).doubt,
            kChaosEnded);
  EXPECT_EQ(judged(false, kPositive, kZero, [](auto& e) { e.trends.drifting = true; }).doubt,
            kSettling);
  EXPECT_EQ(
      judged(true, kNegative, kNegative, [](auto& e) { e.forcing = Forcing::kIrregular; }).doubt,
      kIrregularForcing);
}

TEST(Spans, ShowATorusByLevelMeansAndAConservedVolume) {
  const auto zeros = [](double tilt, double first, double second) {
    return judge_span(SpanEvidence<2>{tilt, {{first, second}}, 0, 1, 1e-8, 1e-3, 0});
  };
  EXPECT_EQ(zeros(1e-10, 1e-5, -40), 1);
  EXPECT_EQ(zeros(1e-10, 0.7, -0.7), 2);  // shear
  EXPECT_EQ(zeros(1e-6, 1e-5, -40), -1);
  EXPECT_EQ(zeros(1e-10, 0.7, -40), -1);
  EXPECT_EQ(zeros(1e-10, -0.7, -40), -1);
  EXPECT_EQ(zeros(1e-10, 9, -9), -1);
}

TEST(Dips, MustDeepenFasterThanTheRootOfTime) {
  EXPECT_TRUE(dips_grow_with_time({30, 1000}, {120, 4000}, true));
  EXPECT_FALSE(dips_grow_with_time({40, 1000}, {80, 4000}, true));
  EXPECT_FALSE(dips_grow_with_time({30, 1000}, {120, 4000}, false));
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
  using enum CycleVerdict;
  CycleEvidence cycle = {.margin = 0.1,
                         .neutral = 1e-11,
                         .laps = 1,
                         .nonlinearity = 0.02,
                         .is_suggested = true,
                         .orbit_returns = false,
                         .at_rest = false,
                         .held_exactly = false};
  EXPECT_EQ(judge_cycle(cycle), kAccepted);
  cycle.nonlinearity = 0.03;  // over a quarter of 1 - exp(-0.1)
  EXPECT_EQ(judge_cycle(cycle), kRefused);

  cycle.at_rest = true;  // is no excuse for one that attracts
  EXPECT_EQ(judge_cycle(cycle), kRefused);

  cycle.margin = -0.1;
  EXPECT_EQ(judge_cycle(cycle), kRefused);
  cycle.held_exactly = true;
  EXPECT_EQ(judge_cycle(cycle), kAccepted);
  EXPECT_EQ(regime_of_cycle(cycle, true), Regime::kUnstableCycle);
  cycle.is_suggested = false;
  EXPECT_EQ(judge_cycle(cycle), kTryLongerPeriod);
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
