// Random systems with exact answers. Their seeds are fixed, and four errors are allowed.
#include "study/xppaut/xpp.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Noisy);

// `tag` only gives each cell other noise.
const std::string kVerhulst = "flow +x=x*(r-x)+s*x*dW+0*tag | r=1 s=0.5 tag=0 | x=1";
const std::string kDecline = "flow +x=(s^2/2-0.05)*x+s*x*dW+0*tag | s=0.3 tag=0 | x=100";

void expect_estimate(const Cell& cell, int row, int error_row, double truth, double most_error) {
  EXPECT_NEAR(cell.column[row], truth, 4 * cell.column[error_row]);
  EXPECT_LT(cell.column[error_row], most_error);
}

TEST_P(Noisy, VerhulstsEquationHasItsMeanAndExponentOrDiesOut) {
  const Cell cell = expect(kVerhulst, "transient=20 duration=300 realisations=8", "noisy_stable");
  expect_estimate(cell, cell.rows.mean, cell.rows.mean_error, 0.875, 0.03);
  expect_estimate(cell, cell.rows.spectrum, cell.rows.error, -0.875, 0.03);
  EXPECT_EQ(cell.extinct(), "0");
  // It falls far below the range of a double.
  const Cell dying = expect(kVerhulst, "r=-1 s=1 transient=20 duration=600", "noisy_stable");
  expect_estimate(dying, dying.rows.spectrum, dying.rows.error, -1.5, 0.1);
  EXPECT_EQ(dying.extinct(), "1");
}

TEST_P(Noisy, ExtinctionIsSeenBetweenTheSteps) {
  const bool quick = GetParam() == "cpu";
  const Cell cell =
      run(kDecline, fmt::format("x<=1 transient=0 duration=100 {}",
                                quick ? "realisations=40000 step=4" : "realisations=100"));
  expect_estimate(cell, cell.rows.extinction, cell.rows.extinction_error, 0.666292,
                  quick ? 0.003 : 0.06);
  if (!quick) return;
  const Cell all = run(kDecline, "x<=1 transient=0 duration=1500 realisations=40000 step=10");
  EXPECT_NEAR(all.column[all.rows.extinction], 1, 1e-4);
  // The stated error also allows for the bias of these very long steps.
  expect_estimate(all, all.rows.extinction_time, all.rows.extinction_time_error, 92.1034, 2);
  EXPECT_NEAR(all.column[all.rows.extinction_time], 92.1034, 1.6);
}

// A contracting map forgets its rounding, so with the same draws both orbits stay together.
TEST(SinglePrecision, GivesAMapTheNoiseOfDoublePrecision) {
  const std::string model = "map x=0.5*x+dW+uniform(0,1); y=poisson(3) | | x=0 y=0";
  const Cell single = cell_of(study_from(model, "transient=10 duration=5000 precision=single"));
  const Cell exact = cell_of(study_from(model, "transient=10 duration=5000"));
  EXPECT_NEAR(single.last(0), exact.last(0), 1e-6);
  EXPECT_NE(single.last(0), exact.last(0));
  EXPECT_NEAR(single.mean(0), exact.mean(0), 1e-5);
  EXPECT_NEAR(single.mean(1), exact.mean(1), 1e-3);
  EXPECT_NEAR(single.exponent(0), std::log(0.5), 1e-4);
  EXPECT_NEAR(single.exponent(0), exact.exponent(0), 1e-6);
}

// Among so many draws some are so large that their probability rounds to 1.
TEST(SinglePrecision, GivesNoPoissonNumberFarBeyondItsTail) {
  const Cell cell =
      cell_of(study_from("map x=poisson(m) | m=1.7 | x=0",
                         "transient=0 duration=1e6 realisations=32 precision=single"));
  EXPECT_GE(cell.column[cell.rows.highest], 10);  // its chance is 1e-5 a draw
  EXPECT_LE(cell.column[cell.rows.highest], 16);  // and that of more is 5e-12
}

// Each has a Poisson number of young, so the line is gone by step n with q_n = exp(m (q_(n-1) -
// 1)).
TEST_P(Noisy, ABranchingProcessDiesOutAsItsGeneratingFunctionSays) {
  const Cell cell = run("map +x=poisson(m*x); y=uniform(1,3)*normal(2,1) | m=1.2 | x=1 y=0",
                        "x<=0 transient=0 duration=30 realisations=3000");
  double chance = 0, time = 0;
  for (int n = 1; n <= 30; ++n) {
    const double next = std::exp(1.2 * (chance - 1));
    time += n * (next - std::exchange(chance, next));
  }
  expect_estimate(cell, cell.rows.extinction, cell.rows.extinction_error, chance, 0.01);
  expect_estimate(cell, cell.rows.extinction_time, cell.rows.extinction_time_error, time / chance,
                  0.1);
  expect_estimate(cell, cell.rows.mean + 1, cell.rows.mean_error + 1, 4, 0.01);
  EXPECT_TRUE(std::isnan(cell.column[cell.rows.extinction + 1]));
}

TEST_P(Noisy, AnEscapeOfSomeRealisationsLeavesNoAverageButTheRisk) {
  const Cell cell = expect("map +x=uniform(-1,9) | | x=1",
                           "x<=0 transient=0 duration=5 realisations=2000", "left_domain");
  expect_estimate(cell, cell.rows.extinction, cell.rows.extinction_error, 1 - std::pow(0.9, 5),
                  0.02);
  EXPECT_NEAR(cell.column[cell.rows.escape], cell.column[cell.rows.extinction], 1e-12);
  EXPECT_TRUE(std::isnan(cell.mean(0)));
}

TEST_P(Noisy, StratonovichsReadingHasNoCorrectionInTheLogarithm) {
  const auto text = R"(
    model = {kind = "flow", state = ["x", "u"], noise = ["a", "b"], calculus = "stratonovich", equations = {x = "x*(1 - x) + x*a/2", u = "-u + b"}}
    initial = {x = 1, u = 0}
    observe = {square = "u^2"}
    scan = {transient = 20, duration = 200, realisations = 16})";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")), GetParam());
  expect_estimate(cell, cell.rows.mean, cell.rows.mean_error, 1, 0.02);
  expect_estimate(cell, cell.rows.observed_mean, cell.rows.observed_error, 0.5, 0.03);
}

// In Stratonovich's sense the noise only turns the state, so its length stays 1. Nothing pulls a
// step's error in that length back.
TEST(Noise, AnErrorCoversTheBiasOfTheStep) {
  const auto text = R"toml(
    model = {kind = "flow", state = ["x", "y"], noise = ["z"], calculus = "stratonovich", equations = {x = "-y*(1 + s*z)", y = "x*(1 + s*z)"}}
    parameters = {s = 1}
    initial = {x = 1, y = 0}
    observe = {square = "x^2 + y^2"}
    scan = {transient = 100, duration = 400, realisations = 20})toml";
  for (const char* strength : {"s=0.3", "s=1", "s=2"}) {
    const Cell cell =
        cell_of(build_study(Draft::parse(text, "test.toml"), overrides_from(strength)));
    expect_estimate(cell, cell.rows.observed_mean, cell.rows.observed_error, 1, 0.2);
  }
}

// By Feller's test.
TEST(Noise, ImmigrationKeepsDemographicNoiseFromZero) {
  const Cell cell = cell_of(study_from("flow +x=1-x+sqrt(max(x,0))*dW | | x=1",
                                       "x<=0 transient=5 duration=20 realisations=1000"));
  EXPECT_LT(cell.column[cell.rows.extinction], 0.003);
  expect_estimate(cell, cell.rows.mean, cell.rows.mean_error, 1, 0.01);
}

TEST(Noise, GrowthAndExtinctionAreNoChaos) {
  const std::string model = "map +x=poisson(m*x); y=uniform(1,3)*normal(2,1) | m=1.2 | x=1 y=0";
  EXPECT_EQ(cell_of(study_from(model, "x<=0 x=0 transient=0 duration=100")).regime(),
            "noisy_stable");
  EXPECT_EQ(cell_of(study_from(model, "x<=0 x=900 transient=0 duration=100")).regime(),
            "undecided");
}

double share_within_two_errors(const Table& results, int row, int error_row, double truth) {
  double covered = 0;
  for (std::size_t cell = 0; cell < results.columns(); ++cell)
    covered += std::abs(results(row, cell) - truth) < 2 * results(error_row, cell) ? 1 : 0;
  return covered / static_cast<double>(results.columns());
}

TEST(Noise, TwoErrorsCoverTheTruthNineteenTimesInTwenty) {
  for (const char* run :
       {"duration=1000", "realisations=4 duration=400", "realisations=64 duration=40"}) {
    const Study study = study_from(kVerhulst, std::string("tag=0:1:600 transient=16 ") + run);
    const Table results = results_of(study);
    const ResultRows rows = rows_of(study.model);
    EXPECT_NEAR(share_within_two_errors(results, rows.mean, rows.mean_error, 0.875), 0.95, 0.035)
        << run;
    EXPECT_NEAR(share_within_two_errors(results, rows.spectrum, rows.error, -0.875), 0.95, 0.035)
        << run;
  }
  const Study study =
      study_from(kDecline, "x<=1 tag=0:1:600 transient=0 duration=1500 realisations=200 step=10");
  const ResultRows rows = rows_of(study.model);
  EXPECT_NEAR(share_within_two_errors(results_of(study), rows.extinction_time,
                                      rows.extinction_time_error, 92.1034),
              0.95, 0.035);
}

TEST(Noise, ACellDependsOnItsInputsAndTheSeedAlone) {
  const std::string grid =
      "r=-3:2:6 s=0:1:3 transient=40 duration=100 realisations=35 keep=3 seed=";
  const Study study = study_from(kVerhulst, grid + "1");
  const Table together = results_of(study), inputs = inputs_of(study);
  const Scanner scalar(study, {"cpu", "scalar", 1, 1});
  for (std::size_t cell = 6; cell < together.columns(); ++cell)
    EXPECT_TRUE(
        same_bits(scalar.run(study.settings, inputs.slice(cell, 1)), together.slice(cell, 1)));
  const Table other = results_of(study_from(kVerhulst, grid + "2"));
  EXPECT_TRUE(same_bits(other.slice(0, 6), together.slice(0, 6)));
  EXPECT_FALSE(same_bits(other.slice(11, 1), together.slice(11, 1)));
}

// The exponents are ln 3, and three times ln c.
TEST(Noise, AnUnresolvedExponentGivesNoDimension) {
  const auto dimension = [](const std::string& change) {
    return cell_of(study_from(
                       "map x=mod(3*x+dW,1); y=x+c*y; z=y+c*z; w=z+c*w | c=1 | x=0.3 y=1 z=1 w=1",
                       change + " transient=100 duration=2000"))
        .dimension();
  };
  EXPECT_NEAR(dimension("c=0.1"), 1 + std::log10(3), 1e-2);
  EXPECT_TRUE(std::isnan(dimension("c=1e-20")));
}

TEST(Noise, AFixedStepThatIsTooLongIsFlagged) {
  EXPECT_EQ(cell_of(study_from(kVerhulst, "s=0.1 step=1.2")).doubt(), "coarse_step");
}

TEST(Noise, WhatHasNoMeaningIsRefused) {
  for (const auto& [equation, changes, cause] : std::vector<std::array<std::string, 3>>{
           {"flow x=dW^2", "", "not linear in its white noise"},
           {"flow x=exp(dW)", "", "not linear"},
           {"flow x=sign(dW)", "", "not linear"},
           {"flow x=1/dW", "", "not linear"},
           {"flow x=dW*(x+dW)", "", "not linear"},
           {"flow x=normal(0,1)", "", "a flow has no steps"},
           {"flow x=dW", "precision=single", "single precision for a flow is not available"},
           {"map x=dW", "x<=x", "parameters only"},
           {"map x=x", "realisations=2", "has no noise"}}) {
    const auto refusal = refusal_of(
        [&, &model = equation, &with = changes] { study_from(model + " | | x=1", with); });
    EXPECT_NE(refusal.find(cause), std::string::npos) << equation << ": " << refusal;
  }
}

TEST(Noise, TheNamesOfDrawsStayFreeForParameters) {
  const Study study = study_from("map x=normal*x+uniform | normal=0.5 uniform=1 | x=0");
  EXPECT_FALSE(study.model.noise.counts());
}

TEST(Noise, XppautsDrawsBecomeOurs) {
  Strings warnings;
  const auto converted = [&](const char* text) { return convert_ode(text, "a.ode", warnings); };
  EXPECT_NE(converted("x(t+1)=ran(2)+normal(0,x)\n").find("uniform(0, 2) + normal(0, x)"),
            std::string::npos);
  EXPECT_NE(converted("wiener w\nx'=-x+w\n@ meth=euler\n").find(R"(noise = ["w"])"),
            std::string::npos);
  EXPECT_TRUE(warnings.empty());
  EXPECT_NE(converted("x'=normal(1,2)\n@ dt=0.04\n").find("1 + (2)*sqrt(0.04)*noise_1"),
            std::string::npos);
  EXPECT_EQ(warnings.size(), 1);
}

}  // namespace
}  // namespace lyapscan::test
