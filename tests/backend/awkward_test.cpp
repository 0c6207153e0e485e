// The cells that ordinary code paints in a convincing wrong colour.
#include <complex>
#include <numbers>

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

using std::log;

LYAPSCAN_ON_EVERY_BACKEND(Awkward);

TEST_P(Awkward, APopulationRecoversFromBelowTheRangeOfADouble) {
  EXPECT_EQ(
      expect("vigilance", "r=3.6 duration=200000", "chaotic", 0, {0.125, -0.053}, 0.01).extinct(),
      "00");
  for (const char* deeper : {"r=4", "r=5", "r=4.141414141414141"}) {
    const Cell cell = run("vigilance", deeper);
    EXPECT_EQ(cell.extinct(), "00");
    EXPECT_TRUE(cell.regime() == "chaotic" || cell.regime() == "undecided") << cell.regime();
    EXPECT_LT(cell.exponent(0), 0.2);
  }
}

// The mean of y alone is 0.8 r, so x invades at the rate r (1 - 0.8 c).
constexpr const char* kCrashingRivals =
    "map +x=x*exp(r-x-c*y); +y=y*exp(0.8*r-y-0.3*x) | r=10.5 c=1.5 | x=0.5 y=0.7";

TEST(Crashes, DoNotHideThatARivalDiesOut) {
  for (const double r : {10.5, 10.75, 11.0, 12.0}) {
    const Cell cell = cell_of(study_from(kCrashingRivals, fmt::format("r={}", r)));
    EXPECT_EQ(cell.regime(), "chaotic") << r;
    EXPECT_EQ(cell.extinct(), "10") << r;
    EXPECT_NEAR(cell.exponent(1), r * (1 - 0.8 * 1.5), 0.2) << r;
  }
  EXPECT_EQ(cell_of(study_from(kCrashingRivals, "r=10.75"), "reference").extinct(), "10");
}

TEST(Crashes, LeaveNobodyExtinctWhoCanInvade) {
  const Study study = study_from(kCrashingRivals, "r=13:14.5:12 c=0.4:1.1:12");
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_EQ(cell.extinct(), "00") << k;
    EXPECT_LT(cell.exponent(0), 0.05) << k;
  }
  EXPECT_EQ(cell_of(study_from(kCrashingRivals, "r=14 c=0.6379310344827587")).regime(), "chaotic");
}

// Two million steps in logarithms give 0.020 and 0.
TEST(Crashes, DoNotSplitOneExponentInTwo) {
  const Cell cell = cell_of(study_from(kCrashingRivals, "r=13 c=1.1"));
  EXPECT_EQ(cell.regime(), "chaotic");
  EXPECT_NEAR(cell.exponent(0), 0.020, 0.006);
}

// The dips of P are 64 times as deep as those of H, but none is deeper than the first.
TEST(Crashes, OfUnlikeDepthsAreNoHeteroclinicCycle) {
  const std::string model =
      "map +H=L*H*exp(-P)/(1+(L-1)*H/K); +P=-H*expm1(-P) | K=300 L=9.9 | H=0.5 P=0.3";
  EXPECT_EQ(cell_of(study_from(model)).regime(), "chaotic");
  EXPECT_EQ(cell_of(study_from(model, "K=600 L=10.8")).regime(), "chaotic");
}

// The first step takes ln y to -1e40. From there it climbs by 1/2 a step.
TEST(Crashes, TooDeepToShowARecoveryAreUndecided) {
  const Cell cell =
      cell_of(study_from("map +x=x*exp(3*(1-x)); +y=y*exp(0.5-y) | | x=0.3 y=1e40", "extend=1"));
  EXPECT_EQ(cell.doubt(), "deep_dip");
  EXPECT_EQ(cell.extinct(), "00");
  EXPECT_NEAR(cell.exponent(0), 0.5, 1e-3);
}

// The run ends while x is near 1e-50. The time is that of an integration in logarithms.
TEST(Crashes, DoNotStallTheLapsOfASlowCycle) {
  const Cell cell =
      cell_of(study_from("flow +x=x*(1-x/K-y/(1+x)); +y=y*(x/(1+x)-m) | K=10 m=0.05 | x=0.5 y=0.4",
                         "transient=500 duration=2000 extend=1"));
  EXPECT_EQ(cell.regime(), "periodic");
  EXPECT_NEAR(cell.time(), 310.3538, 1e-3);
}

TEST(Tori, ShowAPopulationThatDiesOutAtAnyRate) {
  const Study study =
      study_from("map +x=x*exp(1.1*(1-y)); +y=x; +z=z*exp(-m) | m=0.03 | x=0.5 y=0.6 z=0.1",
                 "m=0.002:0.08:40");
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_EQ(cell.regime(), "quasiperiodic") << k;
    EXPECT_EQ(cell.extinct(), "001") << k;
  }
}

// The rotation number is close to 18/67, and the second exponent swings by 0.05 over 10000 steps.
// The value is that of three million steps with Gram and Schmidt's method.
TEST(Tori, DoNotEndEarlyWhileALowerExponentIsRough) {
  const Cell cell =
      cell_of(study_from("map x=a-y*y-b*z; y=x; z=y | a=0.8846153846153846 b=-0.2564102564102564 | "
                         "x=0.1 y=0.2 z=0.05"));
  EXPECT_EQ(cell.regime(), "quasiperiodic");
  EXPECT_NEAR(cell.exponent(1), -0.23327, 1e-3);
}

// The matrix of y and z has complex eigenvalues of modulus 0.01.
TEST_P(Awkward, ACycleHasAComplexPairFarBelowItsLargestMultiplier) {
  const Cell cell = expect(
      "map x=3.5*x*(1-x); y=0.03*y-0.04*z+x; z=0.016*y-0.018*z+x; w=0.005*w+x | | x=0.3 y=0 z=0 "
      "w=0",
      "", "periodic", 4);
  EXPECT_NEAR(cell.exponent(1), log(0.01), 1e-3);
  EXPECT_NEAR(cell.exponent(2), log(0.01), 1e-3);
  EXPECT_NEAR(cell.exponent(3), log(0.005), 1e-3);
}

TEST_P(Awkward, ExponentsThatRoundingMayHaveLostAreFlagged) {
  const auto resolved = [](const char* factors) {
    const Cell cell =
        run("map x=3.9*x*(1-x); y=y/2+x; z=a*z+y; w=b*w+z | a=1 b=1 | x=0.3 y=0 z=0 w=0",
            std::string("transient=100 duration=1000 extend=1 ") + factors);
    EXPECT_EQ(cell.regime(), "chaotic");
    return cell.column[cell.rows.resolved];
  };
  EXPECT_EQ(resolved("a=0.1 b=0.01"), 4);
  EXPECT_EQ(resolved("a=1e-20 b=1e-30"), 2);
}

// Nothing depends on the last three ages, so their exponents are -inf.
TEST_P(Awkward, AgesPastBreedingHaveNoResolvedExponents) {
  const Cell cell =
      run("map +a=R*(0.3*b+c+0.7*d)*exp(-0.3*b-c-0.7*d); +b=0.3*a; +c=0.3*b; +d=0.3*c; +e=0.3*d; "
          "+f=0.3*e; +g=0.3*f | R=60 | a=1 b=1 c=1 d=1 e=1 f=1 g=1");
  EXPECT_EQ(cell.regime(), "quasiperiodic");
  EXPECT_EQ(cell.column[cell.rows.resolved], 4);
}

TEST_P(Awkward, ADipIsNoRepellingCycle) {
  expect("vigilance", "r=4.090909090909091 v=0.22727272727272727", "chaotic");
  expect("leslie-gower", "r0=7.363636363636363 k=0", "chaotic");
  expect("vigilance", "a=1.4 r=5.2727272727272725 v=0.6262626262626263", "fixed_point", 1);
}

// In logarithms this map adds 2 until it is past 0, then halves and subtracts d. Its cycle of p
// steps has the multiplier 1/2, and peaks at u = 2(2p - 2 - d).
TEST(Dips, ACycleThroughOneIsExactOrUndecidedButNeverExtinct) {
  const Study study = study_from("map +x=if(x<1, x*exp(2), sqrt(x)*exp(-d)) | d=1 | x=0.5",
                                 "d=21.3:1581.3:40 transient=100000");
  const Table results = results_of(study);
  int cycles = 0;
  for (std::size_t i = 0; i < results.columns(); ++i) {
    const Cell cell = {results.column(i), {1, 0}};
    const double d = Grid(study).inputs(i)[0];
    EXPECT_EQ(cell.extinct(), "0") << d;
    if (cell.regime() == "undecided") continue;
    ++cycles;
    EXPECT_EQ(cell.regime(), "periodic") << d;
    EXPECT_NEAR(log(cell.column[cell.rows.highest]), 2 * (2 * cell.period() - 2 - d), 1e-9) << d;
    EXPECT_NEAR(cell.exponent(0) * cell.period(), log(0.5), 1e-9) << d;
  }
  EXPECT_GE(cycles, 20);
}

TEST_P(Awkward, ExtinctionKeepsItsTransverseExponent) {
  // The prey averages 1 whatever it does, so the predator's exponent is 0.1 - 1.
  const std::string roots =
      "map +x=x*exp(r*(1-x)-sqrt(y)); +y=y*exp(0.1*x-1-y^p) | r=1.5 p=0.7 | x=0.5 y=0.5";
  EXPECT_EQ(expect(roots, "", "fixed_point", 1, {log(0.5), -0.9}).extinct(), "01");
  EXPECT_EQ(expect(roots, "y=0", "fixed_point", 1, {log(0.5), -0.9}).extinct(), "01");
  const Cell chaotic = expect(roots, "r=3", "chaotic");
  EXPECT_EQ(chaotic.extinct(), "01");
  EXPECT_NEAR(chaotic.exponent(1), -0.9, 1e-3);
}

TEST_P(Awkward, OrbitsWithNoAnswerSayWhy) {
  expect("fear", "a=2.5 b=15 c=0.52 k=0.9", "collapsed");
  expect("fear", "x=0 y=0", "collapsed");
  expect("henon", "a=1.75", "diverged");
  expect("logistic", "r=4.1", "left_domain");
  expect("group-defense", "delta=3", "left_domain");
}

TEST_P(Awkward, SingularJacobiansLoseNothing) {
  expect("logistic", "r=2", "fixed_point", 1, {-INFINITY});
  // With b = 0 the Henon map is the logistic map with r(r - 2) = 4a.
  expect("henon", "a=2 b=0 y=0", "chaotic", 0, {std::numbers::ln2, -INFINITY}, 1e-3);
  EXPECT_NEAR(expect("henon", "a=2 b=1e-200 y=0", "chaotic").exponent(1), log(1e-200 / 2), 1e-3);
  const std::string three =
      "map x=1-a*x^2+y; y=0.3*x; z=c*z+x | a=1.4 c=1e-100 | x=0.1 y=0.1 z=0.1";
  expect(three, "", "chaotic", 0, {0.41922, -1.62319, log(1e-100)}, 0.01);
  EXPECT_NEAR(expect(three, "a=1.3", "periodic", 7).exponent(2), log(1e-100), 1e-8);
  const std::string four =
      "map x=0.6*x-0.6*y+1; y=0.6*x+0.6*y; z=0.5*z+x; w=1e-30*w+z | | x=0 y=0 z=0 w=0";
  expect(four, "", "fixed_point", 1, {log(0.72) / 2, log(0.72) / 2, log(0.5), log(1e-30)}, 1e-9);
}

TEST_P(Awkward, RepellersAreNamedAndDoNotCapture) {
  expect("logistic", "x=0.5", "unstable_cycle", 1, {log(4.0)}, 1e-12);
  expect("logistic", "x=1e-200", "chaotic");
  expect("logistic", "r=3.2 x=0.6875000001", "periodic", 2);
  expect("vigilance", "r=1 y=0", "unstable_cycle", 1, {0.33, log(0.1)});
  expect("vigilance", "r=1 y=1e-250", "fixed_point", 1);
}

TEST_P(Awkward, PeriodsAreLeastAtAnyScale) {
  expect("logistic", "r=2.9999", "fixed_point", 1, {log(0.9999)}, 1e-9);
  expect("logistic", "r=3.0001", "periodic", 2, {log(4 + 2 * 3.0001 - 3.0001 * 3.0001) / 2}, 1e-9);
  expect("logistic", "r=3.5699", "periodic", 128);
  expect("logistic", "r=3.5699 max_period=100", "undecided");
  const std::string scaled =
      "map +x=r*x*(1-x/1e-9); +y=q*y*(1-y/1e9) | r=3.2 q=3.83 | x=3e-10 y=3e8";
  expect(scaled, "", "periodic", 6);
  expect(scaled, "q=2.5", "periodic", 2);
}

TEST_P(Awkward, AnglesWrap) {
  const std::string circle = "map x=x+w-k/(2*pi)*sin(2*pi*x) | w=0.5 k=0.9 | x=0.1 | x=1";
  expect(circle, "", "periodic", 2);
  expect(circle, "w=1", "fixed_point", 1, {log(0.1)});
  expect(circle, "w=0.2 k=0", "periodic", 5, {0});
  EXPECT_EQ(expect(circle, "w=0.618 k=0.5", "quasiperiodic", 0, {0}).dimension(), 1);
  EXPECT_EQ(expect("standard", "x=3 y=0.1", "quasiperiodic").dimension(), 2);
}

TEST_P(Awkward, TimeIsPartOfACycle) {
  const std::string forced = "map x=0.5*x+1+a*cos(w*t)+b*(mod(t,5000)==17) | a=1 b=0 w=1 | x=1";
  expect(forced, "w=2*pi/3", "periodic", 3, {log(0.5)}, 1e-12);
  expect(forced, "", "quasiperiodic", 0, {log(0.5)}, 1e-12);
  EXPECT_EQ(run(forced, "a=0 b=1 w=0").period(), 5000);
  EXPECT_EQ(run(forced, "a=0 b=1 w=0 max_period=1024").period(), 0);
  expect("map x=if(t<9000,2.5,4)*x*(1-x)+1e-9*(t==9001) | | x=0.3", "", "chaotic");
}

TEST_P(Awkward, WhatCannotBeDecidedIsUndecided) {
  expect("logistic", "r=3", "undecided");
  const std::string linear = "map x=a*x+b; y=c*y | a=0.8 b=0 c=1.1 | x=1 y=0";
  expect(linear, "a=1.001 c=0.5 extend=1", "undecided");
  expect(linear, "a=1.001 c=0.5", "diverged");
  expect(linear, "a=1 b=1 c=0.5", "undecided");
}

TEST(Cascades, FeigenbaumsAttractorIsNoInvariantCurve) {
  const Cell cell = cell_of(study_from("logistic", "r=3.569945671870945"));
  EXPECT_NEAR(cell.exponent(0), 0, 3 * cell.error());
  EXPECT_EQ(cell.regime(), "undecided");
}

TEST_P(Awkward, NonSmoothMapsBehave) {
  const Cell lozi = expect("map x=1-a*abs(x)+y; y=b*x | a=1.7 b=0.5 | x=0 y=0", "", "chaotic");
  EXPECT_NEAR(lozi.exponent(0) + lozi.exponent(1), log(0.5), 1e-10);
  const std::string branches = "map x=if(x>0, 0.5*log(x)+c, x^p+sqrt(-x)) | c=1 p=2 | x=-2";
  expect(branches, "", "fixed_point", 1, {log(0.5)}, 1e-9);
  expect(branches, "p=2.5", "left_domain");
}

TEST_P(Awkward, NoDirectionIsMissed) {
  const std::string linear = "map x=a*x+b; y=c*y | a=0.8 b=0 c=1.1 | x=1 y=0";
  expect(linear, "", "unstable_cycle", 1, {log(1.1), log(0.8)}, 1e-12);
  expect(linear, "a=1.1 c=0.8 x=0 y=1", "unstable_cycle", 1, {log(1.1), log(0.8)}, 1e-12);
  // On the diagonal the exponent across it is that along it, plus log|1 - 2e|.
  const std::string pair =
      "map x=(1-e)*(2*x^2-1)+e*(2*y^2-1); y=(1-e)*(2*y^2-1)+e*(2*x^2-1) | e=0.125 | x=0.3 y=0.3";
  expect(pair, "", "hyperchaotic", 0, {log(2.0), log(1.5)}, 1e-3);
}

TEST_P(Awkward, ThirtyTwoVariablesWork) {
  // A ring at equilibrium is circulant: its multipliers are 1 - x (1 + 0.1 w) for the roots of
  // unity w.
  constexpr int kN = 32;
  std::vector<double> expected;
  for (int k = 0; k < kN; ++k)
    expected.push_back(
        log(std::abs(1.0 - 1.5 / 1.1 * (1.0 + std::polar(0.1, 2 * std::numbers::pi * k / kN)))));
  std::sort(expected.rbegin(), expected.rend());
  expect(ricker_community(kN, true), "transient=200 duration=200 max_period=8", "fixed_point", 1,
         expected, 1e-8);
}

}  // namespace
}  // namespace lyapscan::test
