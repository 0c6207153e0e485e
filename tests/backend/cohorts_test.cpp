// Year classes that die out while no variable does. The survivor follows Ricker's map once a
// generation and so averages r. A missing class then grows by r (1 - c) a generation.
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Cohorts);

constexpr const char* kBiennial = "map +J=A*exp(r-A-c*J); +A=J | r=3 c=2 | J=0.5 A=0.4";

double ricker_exponent(double r) {
  constexpr int kSteps = 1000000;
  double sum = 0;
  double log_x = -1;
  for (int step = 0; step < kSteps; ++step) {
    const double x = std::exp(log_x);
    sum += r - x + std::log(std::abs(1 - x));
    log_x += r - x;
  }
  return sum / kSteps;
}

TEST_P(Cohorts, AMissingOneKeepsItsExponent) {
  expect(kBiennial, "r=1.5", "periodic", 2, {std::log(0.5) / 2, -0.75});
  for (const double r : {3.0, 4.5}) {
    const double first = ricker_exponent(r) / 2;
    const Cell cell =
        expect(kBiennial, fmt::format("r={}", r), "chaotic", 0, {first, -r / 2}, 0.01);
    EXPECT_NEAR(cell.dimension(), 1 + first / (r / 2), 0.01);
    EXPECT_EQ(cell.extinct(), "00");
  }
}

TEST_P(Cohorts, SeveralMissingOnesAreNoHyperchaos) {
  const std::string model =
      "map +a=e*exp(r-e-c*(a+b+d)); +b=a; +d=b; +e=d | r=3 c=1.2 | a=0.5 b=0.4 d=0.3 e=0.2";
  expect(model, "", "chaotic", 0, {ricker_exponent(3) / 4, -0.15, -0.15, -0.15}, 0.01);
}

TEST_P(Cohorts, AMissingOneHidesNoTorus) {
  const std::string model = "map +J=A*exp(r+0.1*cos(t)-A-c*J); +A=J | r=1.5 c=2 | J=0.5 A=0.4";
  EXPECT_NEAR(expect(model, "", "quasiperiodic").exponent(1), -0.75, 1e-3);
}

TEST_P(Cohorts, OneThatClimbsOutOfADipIsNoChaos) {
  EXPECT_NE(run(kBiennial, "r=1.5 c=0.995 J=1e-300 extend=1").regime(), "chaotic");
  EXPECT_NE(run(kBiennial, "r=3 c=0.995 J=1e-300 extend=1").regime(), "hyperchaotic");
}

// In logarithms the commonest class changes at the times 528, 2898, 16128, 90105 and 503901.
TEST_P(Cohorts, ThoseThatTakeTurnsAreNoChaos) {
  const std::string model =
      "map +x=R*z*exp(-z-c*x-0.3*y); +y=0.8*x*exp(-0.3*(x+c*y+0.3*z)); +z=0.7*y | R=33.2 c=2.1 | "
      "x=0.3 y=0.2 z=0.1";
  for (const char* changes : {"R=33.2", "R=32 c=3"}) {
    const std::string regime = run(model, fmt::format("{} extend=8", changes)).regime();
    EXPECT_TRUE(regime == "undecided" || regime == "heteroclinic") << regime;
  }
}

TEST(YearClasses, WithOneExponentHaveTheirLeastPeriodAndNoFalseChaos) {
  const std::string model =
      "map +a=e*exp(r-e-c*(a+b)); +b=a; +e=b | r=1.5 c=1.5 | a=0.5 b=0.4 e=0.3";
  const Study study = study_from(model, "r=1.1:1.95:18 exponents=1 duration=40001");
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k)
    EXPECT_EQ(results(rows_of(study.model).period, k), 3) << k;
  const Study climbing = study_from(model, "c=0.99 a=1e-300 b=1e-280 exponents=1 extend=1");
  EXPECT_EQ(cell_of(climbing).doubt(), "deep_dip");
}

TEST_P(Cohorts, EventsMoveThoseOfAFlow) {
  const std::string model =
      "flow +J=-m*J; +A=-m*A | r=3 c=2 m=0.1 | J=0.5 A=0.4 | | every 1: "
      "J=A*exp(r+2*m-A-c*J*exp(-m)); A=J";
  expect(model, "transient=500 duration=4000", "chaotic", 0, {ricker_exponent(3) / 2, -1.5}, 0.02);
}

TEST(YearClasses, NoChaoticCellOfAPlaneLosesTheMissingOne) {
  const Study study = study_from(kBiennial, "r=2.7:6:23 c=1.01:4:7 J=1e-30");
  const Table inputs = inputs_of(study);
  const Table results = results_of(study);
  int chaotic = 0;
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_NE(cell.regime(), "hyperchaotic") << k;
    if (cell.regime() != "chaotic") continue;
    ++chaotic;
    const double r = inputs(0, k);
    const double c = inputs(1, k);
    EXPECT_NEAR(cell.exponent(1), r * (1 - c) / 2, 0.01) << r << ' ' << c;
  }
  EXPECT_GT(chaotic, 100);
}

}  // namespace
}  // namespace lyapscan::test
