// Rows and planes of cells that ordinary code paints in a convincing wrong colour. Single cells
// with known answers are in tests/corpus.
#include <complex>
#include <numbers>

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

using std::log;

LYAPSCAN_ON_EVERY_BACKEND(Awkward);

// The mean of y alone is 0.8 r, so x invades at the rate r (1 - 0.8 c).
constexpr const char* kCrashingRivals =
    "map +x=x*exp(r-x-c*y); +y=y*exp(0.8*r-y-0.3*x) | r=10.5 c=1.5 | x=0.5 y=0.7";

TEST(Crashes, LeaveNobodyExtinctWhoCanInvade) {
  const Study study = study_from(kCrashingRivals, "r=13:14.5:12 c=0.4:1.1:12");
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_EQ(cell.extinct(), "00") << k;
    EXPECT_LT(cell.exponent(0), 0.05) << k;
  }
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

TEST_P(Awkward, ThirtyTwoVariablesWork) {
  // A ring at equilibrium is circulant: its multipliers are 1 - x (1 + 0.1 w) for the roots of
  // unity w.
  constexpr int kN = 32;
  std::vector<double> expected;
  for (int k = 0; k < kN; ++k)
    expected.push_back(
        log(std::abs(1.0 - 1.5 / 1.1 * (1.0 + std::polar(0.1, 2 * std::numbers::pi * k / kN)))));
  std::sort(expected.rbegin(), expected.rend());
  // The reference takes means over the window, which is too short to tell close exponents apart.
  expect(ricker_community(kN, true), "transient=200 duration=200 max_period=8", "fixed_point", 1,
         expected, GetParam() == "reference" ? 2e-3 : 1e-8);
}

}  // namespace
}  // namespace lyapscan::test
