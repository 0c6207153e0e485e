// Work that is left out, where the answer stays the same.
#include <numbers>

#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

// Near the origin the prey's mean share is p = (bc - 3/2)/(b - 5/2), and it grows by 5p/2 - 3/2.
TEST(Collapse, IsThatOfTheFullRun) {
  const std::string plane = "b=13:25:9 c=0.5:0.62:13 transient=3000 duration=12000 extend=1";
  const Study study = study_from("fear-predation", plane);
  const Table results = results_of(study);
  const Table full = results_of(study_from("fear-predation", plane + " early_exit=false"));
  const ResultRows rows = rows_of(study.model);
  int collapsed = 0;
  for (std::size_t k = 0; k < results.columns(); ++k) {
    const Cell cell = {results.column(k), rows};
    const Cell expected = {full.column(k), rows};
    EXPECT_EQ(cell.regime() == "collapsed", expected.regime() == "collapsed") << k;
    if (cell.regime() != "collapsed") continue;
    EXPECT_EQ(cell.extinct(), "11");
    const auto inputs = Grid(study).inputs(k);
    const auto value = [&](const char* name) {
      return inputs[*index_of(study.model.parameters, name)];
    };
    EXPECT_LT((value("b") * value("c") - 1.5) / (value("b") - 2.5), 0.6);
    ++collapsed;
  }
  EXPECT_GT(collapsed, 60);
}

// Both fall by 1e-200 and more, but y falls faster. Once it is the smaller, x comes back.
TEST(Collapse, IsNotClaimedOfAPairThatRecovers) {
  const Cell cell = cell_of(study_from(
      "map +x=x*exp(0.5-x-1.5*y/(x+y)); +y=y*exp(-1.05) | | x=1e-20 y=1", "duration=10000"));
  EXPECT_EQ(cell.regime(), "fixed_point");
  EXPECT_NEAR(cell.last(0), 0.5, 1e-12);
}

// The smaller gains by 1e-3 a step, and catches up only after the first window.
TEST(Collapse, IsNotClaimedWhileOneIsCatchingUp) {
  const std::string model =
      "map +x=x*exp(2-x-a*y/(x+y)); +y=y*exp(1.5*x/(x+y)-1) | a=2.999 | x=1e-30 y=0.3";
  EXPECT_EQ(cell_of(study_from(model, "extend=1")).doubt(), "deep_dip");
  const Cell cell = cell_of(study_from(model));
  EXPECT_EQ(cell.regime(), "fixed_point");
  EXPECT_NEAR(cell.last(0), 2 - 2.999 / 3, 1e-10);
}

// The ratio of the two settles within some hundred steps, and every later step falls alike.
TEST(Collapse, EndsOnceTheRatiosRepeat) {
  const Cell cell = cell_of(study_from("fear", "a=2.5 k=0.9 b=13 c=0.55"));
  EXPECT_EQ(cell.regime(), "collapsed");
  EXPECT_LT(cell.column[cell.rows.steps], 10000);
}

// The largest variable is z, and its share soon repeats. But x is catching up with y, and grows
// once it has passed it.
TEST(Collapse, IsNotClaimedWhileTheRatioOfTwoTinyVariablesChanges) {
  const Cell cell = cell_of(
      study_from("map +x=x*(0.41+2*x/(x+y))*exp(-x); +y=0.4*y; +z=0.5*z | | x=1e-8 y=1 z=1"));
  EXPECT_EQ(cell.regime(), "fixed_point");
  EXPECT_NEAR(cell.last(0), std::log(2.41), 1e-10);
}

// In polar form this is r -> r (1 + a (1 - r^2)), with a rotation by w turns. The circle r = 1
// attracts with the multiplier 1 - 2a.
const std::string kAttractingCircle =
    "map x=(1+a*(1-x^2-y^2))*(x*cos(2*pi*w)-y*sin(2*pi*w)); "
    "y=(1+a*(1-x^2-y^2))*(x*sin(2*pi*w)+y*cos(2*pi*w)) | a=0.1 w=0.2 | x=0.3 y=0";

TEST(EarlyTest, EndsACurveWithinTheTransientAndLosesNoDigit) {
  const Cell cell = cell_of(study_from(kAttractingCircle, "w=0.3819660112501051"));
  EXPECT_EQ(cell.regime(), "quasiperiodic");
  EXPECT_LT(cell.column[cell.rows.steps], 6000);
  EXPECT_NEAR(cell.exponent(1), std::log(0.8), 1e-9);
  EXPECT_NEAR(cell.column[cell.rows.rotation], 0.3819660112501051, 1e-10);
  EXPECT_NEAR(cell.mean(0), 0, 1e-10);
  EXPECT_NEAR(cell.column[cell.rows.highest], 1, 1e-5);
}

// The tangent hardly shrinks here, as on a curve, but the predator falls at every step.
TEST(EarlyTest, IsLeftOutWhileAVariableDrifts) {
  const std::string slow = "map x=0.5*x+1-y; +y=0.998*y | | x=1 y=0.5";
  const Cell cell = cell_of(study_from(slow, "transient=10000"));
  const Cell without_room = cell_of(study_from(slow, "transient=4000"));
  EXPECT_EQ(cell.regime(), "fixed_point");
  EXPECT_LE(cell.column[cell.rows.steps], 1.25 * without_room.column[cell.rows.steps]);
}

TEST(EarlyTest, GivesTheRangeAndTheExponentsOfAnyRotation) {
  for_all(20, [] {
    const double a = any_between(0.002, 0.3), w = any_between(0.01, 0.49);
    const Cell cell = cell_of(study_from(kAttractingCircle, fmt::format("a={} w={}", a, w)));
    if (cell.column[cell.rows.steps] > 10000 || cell.regime() != "quasiperiodic") return;
    RC_ASSERT(std::abs(cell.exponent(1) - std::log(1 - 2 * a)) < 1e-6);
    RC_ASSERT(std::abs(cell.column[cell.rows.highest] - 1) < 1e-4);
  });
}

// These rows cross many narrow tongues, at whose edges an orbit takes long to settle on its cycle.
TEST(EarlyTest, IsPassedOnlyByCellsThatTheWholeRunCallsCurves) {
  const Study study = study_from("vigilance-chaos", "v=0:1:200 r=2.9:3.5:3");
  Settings whole = study.settings;
  whole.early_exit = false;
  const Scanner scanner(study, {"cpu"});
  const Table early = scanner.run(study.settings, inputs_of(study));
  const Table late = scanner.run(whole, inputs_of(study));
  const ResultRows rows = rows_of(study.model);
  int passed = 0;
  for (std::size_t k = 0; k < early.columns(); ++k) {
    if (regime_name(early(rows.regime, k)) != "quasiperiodic" || early(rows.steps, k) > 10000)
      continue;
    ++passed;
    EXPECT_EQ(regime_name(late(rows.regime, k)), "quasiperiodic") << k;
    EXPECT_NEAR(early(rows.highest, k) / late(rows.highest, k), 1, 1e-3) << k;
  }
  EXPECT_GT(passed, 3);
}

// The Dormand-Prince method always carries two vectors. The exponents add up to the trace.
TEST(OneTangent, GivesTheSpectrumOfTwo) {
  const Cell one = cell_of(study_from("lorenz", "transient=100 duration=4000"));
  const Cell two = cell_of(study_from("lorenz", "transient=100 duration=4000 method=dopri5"));
  EXPECT_EQ(one.signs(), "positive_zero");
  EXPECT_NEAR(one.exponent(0), two.exponent(0), 4 * std::hypot(one.error(), two.error()));
  EXPECT_NEAR(one.exponent(1), 0, 2e-3);
  EXPECT_NEAR(one.exponent(0) + one.exponent(1) + one.exponent(2), -(10 + 1 + 8.0 / 3), 1e-9);
}

// Below rho = 24.06 the chaos is a transient, and the orbit ends at a focus.
TEST(OneTangent, IsGivenUpWhenTheChaosEnds) {
  const Cell cell = cell_of(
      study_from("lorenz", "rho=22 x=0 y=1 z=0 transient=0 duration=1000 early_exit=false"));
  EXPECT_EQ(cell.regime(), "fixed_point");
  EXPECT_NEAR(cell.last(2), 21, 1e-8);
}

// A tolerance of 1e-4 would put the period off by about that much.
TEST(RoughShots, LeaveAStiffCycleAsAccurateAsItsTolerance) {
  const std::string changes = "method=rodas4 tolerance=";
  const Cell usual = cell_of(study_from("oregonator", changes + "1e-7"));
  const Cell tight = cell_of(study_from("oregonator", changes + "1e-10"));
  EXPECT_EQ(usual.regime(), "periodic");
  EXPECT_NEAR(usual.time() / tight.time(), 1, 1e-7);
  EXPECT_NEAR(usual.mean(0) / tight.mean(0), 1, 1e-6);
}

std::string logistic_ring(int n) {
  Strings equations, initial;
  const auto f = [&](int i) { return fmt::format("4*x{0}*(1-x{0})", (i + n) % n); };
  for (int i = 0; i < n; ++i) {
    equations.push_back(fmt::format("x{}=(1-e)*{}+e/2*({}+{})", i, f(i), f(i - 1), f(i + 1)));
    initial.push_back(fmt::format("x{}=0.3", i));
  }
  return fmt::format("map {} | e=0.2 | {}", join(equations, ";"), join(initial, " "));
}

// In synchrony the exponents differ by log |1 - e + e cos(2 pi k/n)|.
TEST(QrInterval, LosesNoExponentOfARing) {
  constexpr int kPatches = 12;
  const Study study = study_from(logistic_ring(kPatches), "e=0.1:0.49:9 duration=20000");
  const Table results = results_of(study);
  for (std::size_t column = 0; column < results.columns(); ++column) {
    const Cell cell = {results.column(column), rows_of(study.model)};
    const double e = Grid(study).inputs(column)[0];
    for (int k = 0; k < kPatches; ++k) {
      const int wave = (k + 1) / 2;
      const double factor = 1 - e + e * std::cos(2 * std::numbers::pi * wave / kPatches);
      EXPECT_NEAR(cell.exponent(k) - cell.exponent(0), std::log(factor), 1e-3) << e << " " << k;
    }
    Table alone(static_cast<int>(study.inputs.size()), 1);
    alone.set_column(0, Grid(study).inputs(column));
    EXPECT_TRUE(
        same_bits(Scanner(study, {"cpu"}).run(study.settings, alone), results.slice(column, 1)));
  }
}

// Three mixed directions shrink by e^-6 a step, but only after the interval has grown long.
TEST(QrInterval, ShortensWhenContractionSetsIn) {
  const Cell cell = cell_of(
      study_from("map x=3.9*x*(1-x); y=if(t>3000,s,0.9)*y+x; z=if(t>3000,s,0.9)*0.5*z+x+y; "
                 "w=if(t>3000,s,0.9)*0.25*w+x-z | s=0.0024787521766663585 | x=0.3 y=1 z=1 w=1",
                 "transient=1000 duration=20000 extend=1"));
  const double slow = 0.1 * std::log(0.9) + 0.9 * -6;
  EXPECT_NEAR(cell.exponent(1), slow, 0.01);
  EXPECT_NEAR(cell.exponent(2), slow + std::log(0.5), 0.01);
}

TEST(Extension, StopsExactlyAtABifurcationAndNotBesideIt) {
  const Cell at = cell_of(study_from("logistic", "r=1"));
  EXPECT_EQ(at.regime(), "undecided");
  EXPECT_LT(at.column[at.rows.steps], 3e5);
  for (const double distance : {1e-4, 2e-5, 6e-6}) {
    const Cell beside = cell_of(study_from("logistic", fmt::format("r={}", 1 + distance)));
    EXPECT_EQ(beside.regime(), "fixed_point") << distance;
    EXPECT_NEAR(beside.last(0), distance / (1 + distance), 1e-10);
  }
}

}  // namespace
}  // namespace lyapscan::test
