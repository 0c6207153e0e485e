// The classifier on the evidence of a window.
#include <gtest/gtest.h>

#include "base/random.hpp"
#include "tests/kernels/typed_window.hpp"

namespace lyapscan::kernel {
namespace {

TEST(Windows, AreChaoticByTheSignsOfTwoExponents) {
  TypedWindow window;
  window.set_growth(50, -80);
  EXPECT_EQ(window.verdict().regime, Regime::kChaotic);
  window.set_growth(20, 50);
  EXPECT_EQ(window.verdict().regime, Regime::kHyperchaotic);
}

TEST(Windows, SayWhyTheyAreUndecided) {
  using enum Doubt;
  TypedWindow window;
  window.set_growth(-5, -80);
  EXPECT_EQ(window.verdict().doubt, kLongCycle);
  window.evidence.window.forcing = Forcing::kIrregular;
  EXPECT_EQ(window.verdict().doubt, kIrregularForcing);
  window.evidence.window.forcing = Forcing::kNone;

  window.set_growth(0, [](int b) { return 20 * std::sin(b); });
  EXPECT_EQ(window.verdict().doubt, kWeakExponent);
  window.set_growth(0, [](int b) { return 50 * std::min(b, 10); });
  EXPECT_EQ(window.verdict().doubt, kChaosEnded);

  window.set_growth(50, 10);
  window.evidence.desynchronisation = 1;
  EXPECT_EQ(window.verdict().doubt, kSynchrony);
  window.evidence.desynchronisation = 0;
  window.set_distance(0, [](int b) { return -0.5 - 0.01 * b; }, [](int) { return 0; });
  EXPECT_EQ(window.verdict().doubt, kSettling);
}

TEST(Windows, AreQuasiperiodicOnlyIfTheirAveragesConvergeAndAVolumeIsKept) {
  const auto zeros = [](double first, double second, double error) {
    TypedWindow window;
    window.set_growth(0, second / 8);
    window.set_average(first, second, error);
    const WindowVerdict verdict = window.verdict();
    return verdict.regime == Regime::kQuasiperiodic ? verdict.zeros : kNoTorus;
  };
  EXPECT_EQ(zeros(1e-5, -40, 1e-10), 1);
  EXPECT_EQ(zeros(0.7, -0.7, 1e-10), 2);  // shear
  EXPECT_EQ(zeros(1e-5, -40, 1e-5), kNoTorus);
  EXPECT_EQ(zeros(0.7, -40, 1e-10), kNoTorus);
  EXPECT_EQ(zeros(-0.7, -40, 1e-10), kNoTorus);
  EXPECT_EQ(zeros(9, -9, 1e-10), kNoTorus);
}

TEST(Windows, ThatNearlyCloseAreNoTorus) {
  TypedWindow window;
  window.set_growth(0, -5);
  window.set_average(0, -40);
  window.evidence.returns = {.points = 100, .lag = 7, .distance = 1e-9};
  EXPECT_EQ(window.verdict().doubt, Doubt::kNeutral);
  window.evidence.average.rotation = std::sqrt(0.1);
  EXPECT_EQ(window.verdict().regime, Regime::kQuasiperiodic);
}

TEST(Windows, WithoutShootingMustCloseAfterEveryLapAndContract) {
  TypedWindow window;
  window.set_growth(-5, -9);
  window.set_average(-40, -72);
  window.set_laps(3, 1e-12);
  EXPECT_EQ(window.verdict().regime, Regime::kPeriodic);
  window.evidence.returns.laps -= 1;
  EXPECT_EQ(window.verdict().doubt, Doubt::kLongCycle);
  window.set_laps(3, 1e-6);
  EXPECT_EQ(window.verdict().doubt, Doubt::kLongCycle);

  window.set_growth(5, -9);
  window.set_average(40, -72);
  window.set_laps(3, 0);
  EXPECT_EQ(window.verdict().regime, Regime::kUnstableCycle);
  EXPECT_TRUE(window.verdict().has_laps);
  window.directions[0].weighted_error = 1;  // as in chaos that keeps to very narrow bands
  EXPECT_EQ(window.verdict().doubt, Doubt::kNeutral);
  window.directions[0].weighted_error = 0;

  window.set_growth(-5, -9);
  for (int i = 0; i < TypedWindow::kVariables; ++i)
    window.set_distance(i, [](int) { return 0; }, [](int) { return 0; });
  EXPECT_EQ(window.verdict().regime, Regime::kFixedPoint);
  window.set_growth(5, -9);
  EXPECT_EQ(window.verdict().regime, Regime::kUnstableCycle);
}

TEST(InvariantSets, AttractIfTheGreatestDistanceFalls) {
  TypedWindow window;
  window.set_growth(50, -80);
  window.set_distance(2, [](int b) { return -80.0 * b - 1; }, [](int b) { return -80.0 * b; });
  EXPECT_EQ(window.verdict().regime, Regime::kChaotic);
  EXPECT_TRUE(window.verdict().names_extinct);
  window.evidence.is_limit_defined = false;
  EXPECT_EQ(window.verdict().regime, Regime::kCollapsed);
}

TEST(InvariantSets, DecideNothingWhileADistanceRisesFromFarBelow) {
  TypedWindow window;
  window.set_growth(50, -80);
  window.set_distance(
      1, [](int b) { return 50.0 * b - 901; }, [](int b) { return 50.0 * b - 900; });
  window.set_distance(2, [](int b) { return -80.0 * b - 1; }, [](int b) { return -80.0 * b; });
  EXPECT_EQ(window.verdict().doubt, Doubt::kDeepDip);
  EXPECT_FALSE(window.verdict().names_extinct);
}

// The climb of a year class shows in the least values alone, as it does in the past of a delay
// model.
TEST(InvariantSets, SpoilTheExponentsIfNoLengthIsRelativeToThem) {
  TypedWindow window;
  window.set_growth(50, 20);
  window.set_distance(0, [](int b) { return 20.0 * b - 900; }, [](int) { return 0; });
  EXPECT_EQ(window.verdict().metric, Metric::kRelative);
  window.evidence.window.has_relative_lengths = false;
  EXPECT_EQ(window.verdict().doubt, Doubt::kDeepDip);
}

TEST(InvariantSets, AreHeteroclinicIfTheDipsDeepenFasterThanTheRootOfTime) {
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const double first_depth = 60 + 500 * mix_fraction(seed, 0);
    const bool is_heteroclinic = seed % 2 == 0;
    const double power =
        is_heteroclinic ? 0.8 + 0.2 * mix_fraction(seed, 1) : 0.5 * mix_fraction(seed, 1);
    TypedWindow window;
    window.set_dips(
        0, [&](int b) { return first_depth * std::pow(TypedWindow::time_of(b) / 2000, power); });
    EXPECT_EQ(window.verdict().regime == Regime::kHeteroclinic, is_heteroclinic) << seed;
    window.variables[0].to_zero.is_invariant = false;
    EXPECT_NE(window.verdict().regime, Regime::kHeteroclinic) << seed;
  }
}

TEST(InvariantSets, AreNotHeteroclinicInChaosOrAfterACommonCrash) {
  TypedWindow window;
  window.set_dips(0, [](int b) { return 100.0 * b; });
  window.evidence.most_deep_at_once = 1;
  EXPECT_NE(window.verdict().regime, Regime::kHeteroclinic);
  window.evidence.most_deep_at_once = 0;
  window.set_growth(50, -80);
  EXPECT_EQ(window.verdict().regime, Regime::kChaotic);
}

TEST(InvariantSets, GiveACohortThatDiesOutNoDips) {
  Dips dips = {};
  double before = 0;
  for (int b = 1; b < 200; ++b) {
    const double depth = 400 + 30.0 * b + (b % 2 == 0 ? 40 : -40);
    follow_dips(dips, {std::max(before, depth), std::min(before, depth), before, depth, depth}, b);
    before = depth;
  }
  EXPECT_EQ(dips.latest.depth, 0);
}

TEST(InvariantSets, SayWhenShallowDipsKeepDeepening) {
  TypedWindow window;
  for (int i = 0; i < TypedWindow::kVariables; ++i)
    window.set_distance(i, [](int b) { return -3 - 0.2 * b; }, [](int) { return 0; });
  EXPECT_EQ(window.verdict().doubt, Doubt::kDeepeningDips);
}

TEST(LongerRuns, AreNotTriedWhereTheyCannotHelp) {
  TypedWindow window;
  window.set_growth(0, [](int b) { return -1.5 * std::log(TypedWindow::time_of(b)); });
  EXPECT_FALSE(time_may_tell(window.evidence, Doubt::kSettling, 1, 3));
  window.set_growth(-10, -20);
  EXPECT_TRUE(time_may_tell(window.evidence, Doubt::kSettling, 1, 3));
  EXPECT_FALSE(time_may_tell(window.evidence, Doubt::kSettling, 1, 0));
  EXPECT_TRUE(time_may_tell(window.evidence, Doubt::kLongCycle, 1, 3));
  window.evidence.returns.points = 1000;
  EXPECT_FALSE(time_may_tell(window.evidence, Doubt::kLongCycle, 1, 3));
}

}  // namespace
}  // namespace lyapscan::kernel
