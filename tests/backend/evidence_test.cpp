// Tori, angles, rotation numbers and time scales.
#include <numbers>

#include "base/random.hpp"
#include "scan/time_scale.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

const std::string kDelayedLogistic = "map x=a*x*(1-y); y=x | a=2.1 | x=0.3 y=0.2";
const std::string kCircleMap = "map x=x+W-K*sin(2*pi*x)/(2*pi) | K=1 W=0.5 | x=0.1";

double rotation(const std::string& model, const std::string& changes) {
  const Cell cell = cell_of(study_from(model, changes));
  return cell.column[cell.rows.rotation];
}

TEST(Angles, AreInferredOnlyWhereEveryUseIsPeriodic) {
  const auto periods = [](const std::string& model) {
    const Study study = study_from(model);
    return study.model.period_values(study.inputs);
  };
  using Periods = std::vector<double>;
  constexpr double kPi = std::numbers::pi;
  EXPECT_EQ(periods("flow x=sin(w*c)-x; c=1 | w=2 | x=1 c=0"), (Periods{0, kPi}));
  EXPECT_EQ(periods("flow x=sin(x/2)+cos(x/3) || x=1"), Periods{12 * kPi});
  EXPECT_EQ(periods("map x=mod(2*x+sin(2*pi*x),1) || x=0.1"), Periods{1});
  for (const char* plain : {"flow x=sin(x)-x || x=1", "map x=2*sin(x) || x=1", "flow x=1 || x=0",
                            "flow x=sin(x)+sin(w*x) | w=2 | x=1", "flow x=sin(x*x) || x=1",
                            "map x=mod(x+sin(x),1) || x=0.1"})
    EXPECT_EQ(periods(plain), Periods{0}) << plain;
}

TEST(Evidence, ACurveEndsEarlyWithManyDigits) {
  const Cell cell = cell_of(study_from(kDelayedLogistic));
  const Cell longer = cell_of(study_from(kDelayedLogistic, "early_exit=false duration=400000"));
  EXPECT_EQ(cell.regime(), "quasiperiodic");
  EXPECT_LT(cell.column[cell.rows.steps], 40000);
  EXPECT_EQ(cell.exponent(0), 0);
  EXPECT_NEAR(cell.exponent(1), longer.exponent(1), 1e-7);
  // This is the mean of ln(a x), the logarithm of the determinant, over 200,000 weighted steps.
  EXPECT_NEAR(cell.exponent(1), -0.12676721251020, 5e-8);
  EXPECT_NEAR(cell.mean(0), longer.mean(0), 1e-9);
  EXPECT_NEAR(cell.mean(0), cell.mean(1), 1e-9);
}

TEST(Evidence, NoCellNextToAFlipIsOnACurve) {
  const Table results =
      results_of(study_from("henon", "a=1.07697:1.07701:200 b=0.1292887029288703"));
  for (std::size_t i = 0; i < results.columns(); ++i)
    EXPECT_NE(regime_name(results(ResultRows(2, 0).regime, i)), "quasiperiodic") << i;
}

TEST(Angles, HaveTheMeanOfTheirWrappedValue) {
  // The speed is symmetric about pi, so that is the mean, whichever way the angle turns.
  for (const char* way : {"s=1", "s=-1"})
    EXPECT_NEAR(
        cell_of(study_from("flow a=s*(2+cos(a)) | s=1 | a=1 | a=6.283185307179586", way)).mean(0),
        std::numbers::pi, 1e-4)
        << way;
}

TEST(Evidence, RoundingDoublesNoPeriod) {
  const std::string plane = "v=0:1:70 r=2.4:2.7:15";
  const Table early = results_of(study_from("vigilance", plane));
  const Table late =
      results_of(study_from("vigilance", plane + " early_exit=false duration=200000"));
  const int row = ResultRows(2, 0).period;
  for (std::size_t i = 0; i < early.columns(); ++i)
    EXPECT_TRUE(early(row, i) == 0 || late(row, i) != 2 * early(row, i)) << i;
  EXPECT_EQ(
      cell_of(study_from("vigilance", "r=2.5 v=0.18840579710144928 early_exit=false")).period(),
      207);
}

// SciPy finds 112 spikes. At the section the cycle comes within 2e-5 of itself after 28 and 56.
TEST(Evidence, ADoubledLoopIsNeverTakenForItsHalf) {
  const std::string cell = "b=2.746153846153846 I=3.8846153846153846";
  for (const char* rough : {" tolerance=1e-6", " tolerance=1e-5"})
    EXPECT_EQ(cell_of(study_from("hindmarsh-rose", cell + rough + " extend=4")).period() % 112, 0)
        << rough;
}

TEST(Evidence, SynchronyThatOnlyRoundingHoldsIsNoAttractor) {
  // The exponent across the diagonal is log 2 + log(1 - 2e).
  const std::string pair =
      "map x=(1-e)*4*x*(1-x)+e*4*y*(1-y); y=(1-e)*4*y*(1-y)+e*4*x*(1-x) | e=0.3 | x=0.3 y=0.41";
  const Cell stable = cell_of(study_from(pair));
  EXPECT_EQ(stable.regime(), "chaotic");
  EXPECT_NEAR(stable.exponent(1), std::log(0.8), 0.01);
  const Table results = results_of(study_from(pair, "e=0.24:0.2495:20 extend=1 precision=single"));
  int flagged = 0;
  for (std::size_t i = 0; i < results.columns(); ++i) {
    const Cell cell = {results.column(i), {2, 0}};
    flagged += cell.doubt() == "synchrony" ? 1 : 0;
    EXPECT_FALSE(cell.regime() == "hyperchaotic" && cell.mean(0) == cell.mean(1)) << i;
  }
  EXPECT_GT(flagged, 0);
}

TEST(RotationNumbers, AreExactOnCycles) {
  EXPECT_EQ(rotation(kCircleMap, "W=0.159"), 0);
  EXPECT_EQ(rotation(kCircleMap, "W=0.4631"), 0.5);
  EXPECT_EQ(rotation(kCircleMap, "W=0.5369"), 0.5);
  EXPECT_LT(rotation(kCircleMap, "W=0.463"), 0.5);
  EXPECT_EQ(rotation(kCircleMap, "W=0.65"), 2.0 / 3);
  EXPECT_EQ(rotation(kDelayedLogistic, "a=2.177"), 1.0 / 7);
  EXPECT_EQ(rotation("vigilance", "r=2.525 v=0.046 x=0.5 y=0.2"), 1.0 / 12);
  EXPECT_EQ(rotation("vigilance", "r=2.525 v=0.046 x=0.1 y=0.2"), 1.0 / 13);
  EXPECT_TRUE(std::isnan(rotation(kDelayedLogistic, "a=1.8")));
}

TEST(RotationNumbers, HaveManyDigitsOnCurves) {
  EXPECT_NEAR(rotation(kCircleMap, "W=0.6066610634702"), 0.61803398875, 1e-9);
  EXPECT_NEAR(rotation(kDelayedLogistic, ""), 0.156106019, 1e-9);
  EXPECT_NEAR(rotation(kDelayedLogistic, "a=2.001"), 1.0 / 6, 2e-4);
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const double turn = mix_fraction(seed, 0);
    EXPECT_NEAR(rotation(kCircleMap, fmt::format("K=0 W={}", turn)), turn, 1e-11);
  }
}

TEST(RotationNumbers, DoNotDependOnTheKeptPoints) {
  for (const char* keep : {"keep=1", "keep=500", "keep=30000"})
    EXPECT_NEAR(rotation(kDelayedLogistic, keep), 0.156106019, 1e-9) << keep;
}

TEST(RotationNumbers, AreThoseOfAFlowsSection) {
  // A circle that turns at the rate w, beside a variable that follows the forcing.
  const std::string forced =
      "flow x=x*(1-x^2-y^2)-w*y; y=y*(1-x^2-y^2)+w*x; z=sin(t)-z | w=0.3 | x=1 y=0 z=0";
  EXPECT_NEAR(rotation(forced, "w=sqrt(0.1)"), std::sqrt(0.1), 1e-6);
  EXPECT_EQ(rotation(forced, "w=0.4"), 0.4);
}

// A Josephson junction's phase slips by a whole turn between two samples. Its rotation number is
// its mean voltage, since the forcing has the period 2 pi.
TEST(RotationNumbers, CountTheTurnsOfAFlowsAngle) {
  const Study study = study_from("flow th=v; v=(I-sin(th)-v+0.5*cos(t))/0.2 | I=1 | th=0 v=0");
  for (const double current : {0.985025, 1.044, 1.1, 1.189598, 2.7}) {
    Study own = study;
    own.inputs[0] = current;
    const Cell cell = cell_of(own);
    const double gap = cell.column[cell.rows.rotation] - cell.column[cell.rows.mean + 1];
    EXPECT_NEAR(gap, std::round(gap), 1e-4) << current;
    EXPECT_LE(cell.column[cell.rows.highest], 2 * std::numbers::pi) << current;
  }
}

// The value is from fixed Runge-Kutta steps over a far longer time.
TEST(RotationNumbers, ConvergeUnderSlowForcing) {
  EXPECT_NEAR(
      rotation("flow x=y; y=(1-x^2)*y-x+0.3*cos(w*t) | w=1 | x=1 y=0", "w=0.36923076923076925"),
      0.4768864, 3e-5);
}

TEST(TimeScales, SetTheRunOfAFlowThatGivesNone) {
  const std::string circle = "flow x=k*(x*(1-x^2-y^2)-y); y=k*(y*(1-x^2-y^2)+x) | k=1 | x=0.5 y=0";
  for (const double rate : {1e-5, 1e-2, 1.0, 1e3, 1e7}) {
    Study study = study_from(circle, fmt::format("k={}", rate));
    fit_run_to_time_scale(study);
    EXPECT_NEAR(study.settings.duration * rate, 2000, 1e-6) << rate;
    EXPECT_NEAR(cell_of(study).time() * rate, 2 * std::numbers::pi, 1e-5) << rate;
  }
  EXPECT_FALSE(study_from(circle, "duration=10").time_hint);
}

TEST(TimeScales, LetTheFoodChainOfHastingsAndPowellBeDecided) {
  Study study = study_from(
      "flow +x=x*(1-x)-5*x*y/(1+b*x); +y=5*x*y/(1+b*x)-0.1*y*z/(1+2*y)-0.4*y; "
      "+z=0.1*y*z/(1+2*y)-0.01*z | b=4 | x=0.8 y=0.2 z=8");
  fit_run_to_time_scale(study);
  const Cell cell = cell_of(study);
  EXPECT_EQ(cell.regime(), "chaotic");
  EXPECT_NEAR(cell.exponent(0), 0.0070, 3 * cell.error());
}

}  // namespace
}  // namespace lyapscan::test
