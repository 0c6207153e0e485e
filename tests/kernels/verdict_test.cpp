// Evidence in, regime out: no orbit is needed.
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "kernels/verdict/cycle.hpp"
#include "kernels/verdict/spectrum.hpp"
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

TEST(Spectra, GiveKaplanAndYorkesDimension) {
  EXPECT_DOUBLE_EQ(kaplan_yorke(Array<double, 3>{{1, 0, -4}}), 2.25);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{-1, -2}}), 0);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{0, -INFINITY}}), 1);
  EXPECT_EQ(kaplan_yorke(Array<double, 2>{{2, -1}}), 2);
}

Regime judged(bool flow, Sign first, Sign second, void (*change)(WindowEvidence&) = nullptr) {
  WindowEvidence evidence = {flow, Forcing::kNone, first, second, {}, 1e4, true, false};
  evidence.trends.moving = true;
  if (change != nullptr) change(evidence);
  return judge_window(evidence);
}

TEST(Windows, AreJudgedByTheSignsOfTwoExponents) {
  using enum Sign;
  EXPECT_EQ(judged(false, kPositive, kNegative), Regime::kChaotic);
  EXPECT_EQ(judged(true, kPositive, kPositive), Regime::kHyperchaotic);
  EXPECT_EQ(judged(false, kZero, kNegative), Regime::kQuasiperiodic);
  EXPECT_EQ(judged(true, kZero, kNegative), Regime::kUndecided);
  EXPECT_EQ(judged(true, kZero, kZero), Regime::kQuasiperiodic);
}

TEST(Windows, AreUndecidedWithoutEvidence) {
  using enum Sign;
  using enum Regime;
  EXPECT_EQ(judged(false, kNegative, kNegative), kUndecided);
  EXPECT_EQ(judged(false, kUnknown, kNegative), kUndecided);
  EXPECT_EQ(judged(false, kZero, kNegative, [](auto& e) { e.steps = 100; }), kUndecided);
  EXPECT_EQ(judged(false, kPositive, kZero, [](auto& e) { e.chaos_lasted = false; }), kUndecided);
  EXPECT_EQ(judged(false, kPositive, kZero, [](auto& e) { e.trends.drifting = true; }), kUndecided);
  EXPECT_EQ(judged(true, kZero, kZero, [](auto& e) { e.nearly_closes = true; }), kUndecided);
}

TEST(Windows, ThatContractAreQuasiperiodicOnlyIfTheirForcingIs) {
  using enum Sign;
  using enum Regime;
  EXPECT_EQ(
      judged(true, kNegative, kNegative, [](auto& e) { e.forcing = Forcing::kQuasiperiodic; }),
      kQuasiperiodic);
  EXPECT_EQ(judged(true, kNegative, kNegative, [](auto& e) { e.forcing = Forcing::kPeriodic; }),
            kUndecided);
  EXPECT_EQ(judged(true, kNegative, kNegative, [](auto& e) { e.forcing = Forcing::kIrregular; }),
            kUndecided);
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

  cycle.margin = -0.1;
  cycle.at_rest = true;
  EXPECT_EQ(judge_cycle(cycle), kRefused);
  cycle.held_exactly = true;
  EXPECT_EQ(judge_cycle(cycle), kAccepted);
  EXPECT_EQ(regime_of_cycle(cycle, true), Regime::kUnstableCycle);
  cycle.is_suggested = false;
  EXPECT_EQ(judge_cycle(cycle), kTryLongerPeriod);
}

}  // namespace
}  // namespace lyapscan::kernel
