// The options that trade a little certainty for time: mixed and single precision, and target_error.
#include <gmock/gmock.h>

#include <numbers>

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

using std::numbers::ln2;
using testing::HasSubstr;

double steps_of(const Cell& cell) { return cell.column[cell.rows.steps]; }

void expect_bits_of_double(const std::string& model, const std::string& changes) {
  EXPECT_TRUE(same_bits(results_of(study_from(model, changes + " precision=mixed")),
                        results_of(study_from(model, changes))))
      << model << " with " << changes;
}

TEST(MixedPrecision, GivesTheExponentsOfChaos) {
  const Cell map = cell_of(study_from("henon", "precision=mixed duration=400000"));
  EXPECT_EQ(map.regime(), "chaotic");
  EXPECT_NEAR(map.exponent(0), 0.4192, 4 * map.error());
  EXPECT_NEAR(map.exponent(0) + map.exponent(1), std::log(0.3), 1e-6);
  EXPECT_NE(map.last(0), cell_of(study_from("henon", "duration=400000")).last(0));

  const Cell flow = cell_of(study_from("lorenz", "precision=mixed transient=100 duration=4000"));
  EXPECT_EQ(flow.signs(), "positive_zero");
  EXPECT_NEAR(flow.exponent(0), 0.9056, 4 * flow.error());
  EXPECT_NEAR(flow.exponent(0) + flow.exponent(2), -(10 + 1 + 8.0 / 3), 2e-3);
}

TEST(MixedPrecision, LeavesCyclesAndCurvesTheirBits) {
  expect_bits_of_double("logistic", "r=2.5:3.56:9 early_exit=false");
  expect_bits_of_double("vigilance", "v=0.5 r=2:2.4:9");
  expect_bits_of_double("rossler", "c=2:3.8:4 early_exit=false");
}

// The first motion is a millionth of its variable. The second variable is below any float, and the
// third map has a constant above any.
TEST(MixedPrecision, StaysInDoubleWhereSevenDigitsWouldNotDo) {
  expect_bits_of_double("map x=1+3.9e-6*(x-1)*1e6*(1-(x-1)*1e6) | | x=1.0000003", "extend=1");
  expect_bits_of_double("map x=3.9*x*(1-x); y=0.5*y+s*x | s=1e-60 | x=0.3 y=0", "extend=1");
  expect_bits_of_double("map x=3.9*x*(1-x/k) | k=1e45 | x=3e44", "extend=1");
}

// In the window of period 3 this orbit is chaotic for its first blocks.
TEST(MixedPrecision, ConfirmsInDoubleACycleThatFollowsChaos) {
  const Cell cell =
      cell_of(study_from("logistic", "r=3.8285 precision=mixed transient=0 duration=1600"));
  const Cell exact = cell_of(study_from("logistic", "r=3.8285"));
  EXPECT_EQ(cell.period(), 3);
  EXPECT_NEAR(cell.exponent(0), exact.exponent(0), 1e-10);
}

TEST(MixedPrecision, KeepsPointsThatFollowEachOtherInDouble) {
  const Cell cell = cell_of(study_from("logistic", "r=3.9 precision=mixed keep=3000"));
  for (int k = 1; k < 3000; ++k)
    ASSERT_NEAR(cell.kept(k, 0), 3.9 * cell.kept(k - 1, 0) * (1 - cell.kept(k - 1, 0)), 1e-14);
  EXPECT_EQ(cell.kept(2999, 0), cell.last(0));
}

// Without a dither every orbit of a map of floats ends on a cycle, here within some thousand steps.
TEST(Dither, KeepsChaosInSinglePrecisionOffFalseCycles) {
  for (const std::string precision : {"single", "mixed"}) {
    const Study study =
        study_from("logistic", "r=3.99 x=0.1:0.45:24 duration=200000 precision=" + precision);
    const Table results = results_of(study);
    const Cell exact = cell_of(study_from("logistic", "r=3.99 duration=20000000"));
    double mean = 0;
    for (std::size_t k = 0; k < results.columns(); ++k) {
      const Cell cell = {results.column(k), exact.rows};
      EXPECT_EQ(cell.regime(), "chaotic") << precision << " " << k;
      mean += cell.exponent(0) / static_cast<double>(results.columns());
    }
    EXPECT_NEAR(mean, exact.exponent(0), 1e-3) << precision;
  }
}

// The counter k gives the map one large parameter in every three steps.
TEST(Dither, LeavesACounterAlone) {
  const std::string model = "map k=mod(k+1,3); x=if(k==0,3.99,3.8)*x*(1-x) | | k=0 x=0.3";
  const Cell exact = cell_of(study_from(model));
  for (const std::string precision : {"single", "mixed"}) {
    const Cell cell = cell_of(study_from(model, "precision=" + precision));
    EXPECT_EQ(cell.last(0), 50000 % 3) << precision;
    EXPECT_NEAR(cell.exponent(0), exact.exponent(0), 6 * exact.error()) << precision;
  }
}

// The resident settles on a cycle of period 2, which the absent y could invade.
TEST(QuickOptions, KeepACycleThatRepelsOnlyAnAbsentSpecies) {
  for (const std::string options : {"precision=single", "precision=mixed early_exit=false",
                                    "target_error=1 early_exit=false"}) {
    const Cell cell = cell_of(study_from("map +x=3.1*x*(1-x); +y=1.5*y | | x=0.3 y=0", options));
    EXPECT_EQ(cell.regime(), "unstable_cycle") << options;
    EXPECT_EQ(cell.period(), 2) << options;
  }
  const Cell loop =
      cell_of(study_from("flow x=x*(1-x^2-y^2)-y; y=y*(1-x^2-y^2)+x; +z=0.1*z | | x=0.5 y=0 z=0",
                         "transient=100 duration=2000 target_error=1"));
  EXPECT_EQ(loop.regime(), "unstable_cycle");
}

TEST(MixedPrecision, StaysInDoubleWhereAFloatCouldNotCountTheSteps) {
  expect_bits_of_double("map x=(3.85+0.05*cos(2*pi*t/3650))*x*(1-x) | | x=0.3",
                        "duration=17000000");
}

// Near these narrow windows a phase that is wrong by 1e-3 changes the exponent tenfold.
TEST(MixedPrecision, KeepsThePhaseOfTheForcingLateInARun) {
  const std::string ricker =
      "map x=x*exp(a*(1+b*sin(2*pi*t/12))-2*x) | a=3 b=0.16666666666666666 | x=0.3";
  for (const std::string rate : {"a=3.457894736842105", "a=2.9842105263157896"}) {
    const Cell exact = cell_of(study_from(ricker, rate + " duration=100000"));
    for (const std::string precision : {" precision=mixed", " precision=single"}) {
      const Cell cell = cell_of(study_from(ricker, rate + " duration=100000" + precision));
      EXPECT_EQ(cell.regime(), exact.regime()) << rate << precision;
      EXPECT_NEAR(cell.exponent(0), exact.exponent(0), 0.01) << rate << precision;
    }
  }
  expect_bits_of_double("flow x=y; y=-0.1*y-x^3+12*cos(t) | | x=1 y=0",
                        "transient=50 duration=4000");
}

TEST(TargetError, StopsChaosOnceItsExponentIsThatAccurate) {
  const Study study = study_from("henon", "x=0:0.2:100 duration=400000 target_error=1.5e-3");
  const Table results = results_of(study);
  double squares = 0, steps = 0;
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows_of(study.model)};
    EXPECT_EQ(cell.regime(), "chaotic");
    EXPECT_LE(cell.error(), 1.5e-3);
    squares += std::pow(cell.exponent(0) - 0.4192, 2);
    steps += steps_of(cell);
  }
  EXPECT_LT(std::sqrt(squares / 100), 1.5e-3);
  EXPECT_LT(steps / 100, 250000);
}

TEST(TargetError, ChangesNothingWhereItCannotBeMetOrThereIsNoChaos) {
  const std::string plane = "r=2.8:4:25";
  EXPECT_TRUE(same_bits(results_of(study_from("logistic", plane + " target_error=1e-9")),
                        results_of(study_from("logistic", plane))));
  EXPECT_TRUE(same_bits(results_of(study_from("vigilance", "v=0.5 r=2:2.4:9 target_error=1")),
                        results_of(study_from("vigilance", "v=0.5 r=2:2.4:9"))));
}

// Each has a positive exponent with a tiny error, and a trend that only the whole window shows.
TEST(TargetError, DoesNotHideATrend) {
  const Cell dying =
      cell_of(study_from("map +x=4*x*(1-x); +y=0.9995*y | | x=0.3 y=1", "target_error=1"));
  EXPECT_EQ(dying.regime(), "chaotic");
  EXPECT_EQ(dying.extinct(), "01");
  EXPECT_NEAR(dying.exponent(0), ln2, 1e-3);
  EXPECT_EQ(cell_of(study_from("map x=1.002*x | | x=1", "target_error=1")).regime(), "diverged");
}

TEST(TargetError, ServesFlowsAndDelays) {
  for (const std::string model : {"lorenz", "mackey-glass"}) {
    const std::string run =
        model == "lorenz" ? "transient=100 duration=2000" : "tau=30 transient=4000 duration=40000";
    const Cell whole = cell_of(study_from(model, run));
    const Cell stopped = cell_of(study_from(model, run + " target_error=1"));
    EXPECT_EQ(stopped.regime(), model == "lorenz" ? "chaotic" : "hyperchaotic");
    EXPECT_LT(steps_of(stopped), 0.7 * steps_of(whole)) << model;
    EXPECT_NEAR(stopped.exponent(0), whole.exponent(0), 5 * stopped.error()) << model;
  }
}

TEST(QuickOptions, AreRecordedInTheStudyAndRefusedWithAReason) {
  const std::string text = study_text(study_from("henon", "precision=mixed target_error=2e-3"));
  const Settings read = build_study(Draft::parse(text, "test.toml")).settings;
  EXPECT_EQ(read.precision, Precision::kMixed);
  EXPECT_EQ(read.target_error, 2e-3);
  EXPECT_THAT(refusal_of([] { study_from("henon", "target_error=-1"); }),
              HasSubstr("target_error must be"));
  EXPECT_THAT(refusal_of([] { study_from("noisy-ricker", "target_error=1"); }),
              HasSubstr("because"));
  EXPECT_THAT(refusal_of([] { study_from("mackey-glass", "precision=mixed"); }),
              HasSubstr("because"));
}

}  // namespace
}  // namespace lyapscan::test
