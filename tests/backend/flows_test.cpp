#include <numbers>

#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Flows);

TEST_P(Flows, Lorenz) {
  const Cell cell = expect("lorenz", "", "chaotic", 0, {0.9056, 0, -14.5723}, 0.015);
  EXPECT_NEAR(cell.exponent(0) + cell.exponent(1) + cell.exponent(2), -41.0 / 3, 1e-4);
  EXPECT_LT(std::abs(cell.exponent(1)), cell.error());
  EXPECT_NEAR(cell.dimension(), 2.06215, 0.002);
  EXPECT_EQ(cell.signs(), "positive_zero");
  const double root = std::sqrt(1201.0);
  expect("lorenz", "x=0 y=0 z=0 transient=10 duration=40", "unstable_cycle", 0,
         {(root - 11) / 2, -8.0 / 3, (-root - 11) / 2}, 1e-8);
}

TEST_P(Flows, Rossler) {
  expect("rossler", "duration=10000", "chaotic", 0, {0.0714, 0, -5.3943}, 0.01);
  EXPECT_EQ(expect("rossler", "c=3.5", "periodic", 2, {0}).dimension(), 1);
}

// The multiplier is 0.0018 here, so it shows every error in the derivative of the lap.
TEST(Multipliers, OfANearlySuperstableLoopHoldAtATighterTolerance) {
  const std::string point = "a=0.2733333333333333 c=4.285714285714286 transient=400 duration=1600";
  const Cell cell = cell_of(study_from("rossler", point));
  EXPECT_EQ(cell.period(), 8);
  EXPECT_NEAR(cell.exponent(1),
              cell_of(study_from("rossler", point + " tolerance=1e-11")).exponent(1), 1e-3);
}

TEST(Multipliers, MatchThoseOfAuto07p) {
  const Cell cell = cell_of(study_from("rossler", "c=2.5"));
  const double time = cell.column[cell.rows.cycle_time];
  EXPECT_NEAR(time, 5.748991183, 1e-5);
  EXPECT_NEAR(std::exp(cell.exponent(1) * time), 0.769693642, 1e-5);
  EXPECT_NEAR(std::exp(cell.exponent(2) * time), 5.1743e-6, 1e-9);
}

TEST_P(Flows, AlleeModels) {
  const auto expect_end = [](const char* model, const char* start, double x, double y) {
    const Cell cell = expect(model, start, "fixed_point");
    EXPECT_NEAR(cell.mean(0), x, 1e-6) << start;
    EXPECT_NEAR(cell.mean(1), y, 1e-6) << start;
    EXPECT_EQ(cell.extinct(), fmt::format("{:d}{:d}", x == 0, y == 0)) << start;
  };
  expect("allee-generalist", "", "fixed_point", 0, {-0.368379, -0.749650}, 1e-6);
  expect_end("allee-generalist", "", 0.960353, 0.423788);
  expect_end("allee-generalist", "x=0.09", 0, 1);
  expect_end("allee-generalist", "r=0.5", 1, 0);
  expect("allee-specialist", "", "fixed_point", 0, {-0.0035726, -0.0112544}, 1e-7);
  expect_end("allee-specialist", "x=0.25 y=0.45", 0, 0);
  expect_end("allee-specialist", "x=0.2 y=0.2", 1, 0);
  expect_end("allee-specialist", "y=0.6", 1, 0);
  expect_end("allee-specialist", "x=0.53 y=0.78", 0.588235, 0.788385);
}

// The circle of radius sqrt(m), run at angular speed w, with radial exponent -2m.
const std::string kCircle = "flow x=x*(m-x^2-y^2)-w*y; y=y*(m-x^2-y^2)+w*x | m=0.25 w=2 | x=1 y=0";

TEST_P(Flows, ALimitCycleHasItsExactValues) {
  for (const char* method : {"keep=3 duration=400", "keep=3 duration=400 method=rk4 step=0.01"}) {
    const Cell cell = expect(kCircle, method, "periodic", 1, {0, -0.5}, 1e-5);
    EXPECT_NEAR(cell.column[cell.rows.cycle_time], std::numbers::pi, 1e-5);
    EXPECT_NEAR(cell.kept(2, 0), 0.5, 1e-5);
    EXPECT_NEAR(cell.column[cell.rows.lowest + 1], -0.5, 2e-3);
  }
  expect(kCircle, "m=-0.01", "fixed_point", 0, {-0.01, -0.01}, 1e-9);
}

TEST_P(Flows, ALoopNeedsNoMaximum) {
  EXPECT_NEAR(expect("flow a=1.25-sin(a); r=1-r | | a=0 r=0.5 | a=6.283185307179586", "",
                     "periodic", 0, {0, -1})
                  .time(),
              2 * std::numbers::pi / 0.75, 1e-5);
}

// At the tolerance 1e-7 the first release confirmed a cycle of 20 maxima here.
TEST(Cycles, ThatTheToleranceMakesAreNotConfirmed) {
  const Cell cell =
      cell_of(study_from("flow a=mu*(2.5+c)-a*b^2-a; b=(a*b^2+a-b)/0.013; c=b-c | mu=0.29786 | "
                         "a=0.5141505602006595 b=0.9984288208727641 c=1.0061777118724"));
  EXPECT_EQ(cell.regime(), "chaotic");
  EXPECT_NEAR(cell.exponent(0), 0.12, 0.02);
}

TEST(Spirals, AreNoLoopsWhereverTheirCentreIs) {
  const std::string model =
      "flow x=(x-c)*(m-(x-c)^2-y^2)-1.3*y; y=y*(m-(x-c)^2-y^2)+1.3*(x-c) | m=0 c=0 | x=1 y=0";
  for (const int centre : {0, 2, 100}) {
    const Table results =
        results_of(study_from(model, fmt::format("c={} x={} m=-0.001:0:6", centre, centre + 0.5)));
    for (std::size_t i = 0; i < results.columns(); ++i)
      EXPECT_NE((Cell{results.column(i), {2, 0}}).regime(), "periodic") << centre << ", cell " << i;
    const Cell small =
        cell_of(study_from(model, fmt::format("c={} x={} m=0.01", centre, centre + 0.5)));
    EXPECT_EQ(small.period(), 1);
    EXPECT_NEAR(small.exponent(1), -0.02, 1e-4);
  }
}

TEST(KeptPoints, OfALoopAreItsMaxima) {
  const Cell cell = cell_of(study_from("rossler", "c=4 keep=6"));
  ASSERT_EQ(cell.period(), 4);
  for (int s = 0; s < 6; ++s) EXPECT_NEAR(cell.kept(s, 1) + cell.kept(s, 2), 0, 1e-8);
  EXPECT_EQ(cell.kept(0, 0), cell.kept(4, 0));
  EXPECT_NE(cell.kept(2, 0), cell.kept(4, 0));
  EXPECT_EQ(cell.kept(5, 0), cell.last(0));
}

TEST_P(Flows, ATorusHasTwoZeros) {
  const Cell cell = expect(
      "flow x=x*(1-x^2-y^2)-y; y=y*(1-x^2-y^2)+x; u=u*(1-u^2-v^2)-sqrt(2)*v; "
      "v=v*(1-u^2-v^2)+sqrt(2)*u | | x=1 y=0 u=0.5 v=0",
      "", "quasiperiodic", 0, {0, 0, -2, -2}, 2e-3);
  EXPECT_EQ(cell.dimension(), 2);
}

TEST_P(Flows, ALoopThatAMissingSpeciesCouldInvadeIsUnstable) {
  const std::string model =
      "flow x=x*(1-x^2-y^2)-y; y=y*(1-x^2-y^2)+x; +z=z*(g+x) | g=0.5 | x=1 y=0 z=0";
  expect(model, "", "unstable_cycle", 1, {0.5, 0, -2}, 5e-3);
  expect(model, "g=0.01", "unstable_cycle", 1, {0.01, 0, -2}, 5e-3);
}

TEST(Symmetry, HoldsTwoOscillatorsInStepThoughTheyRepel) {
  const Cell cell = cell_of(study_from(
      "flow x=x*(1-x^2-y^2)-y+k*(u-x); y=y*(1-x^2-y^2)+x+k*(v-y); u=u*(1-u^2-v^2)-v+k*(x-u); "
      "v=v*(1-u^2-v^2)+u+k*(y-v) | k=-0.1 | x=1 y=0 u=1 v=0"));
  EXPECT_EQ(cell.regime(), "unstable_cycle");
  EXPECT_NEAR(cell.exponent(0), 0.2, 1e-4);
}

// Here cycles double into chaos, and there is no torus. Nine cells have two exponents near zero.
TEST(Cascades, AreNoTori) {
  const Table results =
      results_of(study_from("rossler", "c=4.19:4.215:48 transient=400 duration=1600"));
  std::map<std::string, int> counts;
  for (std::size_t i = 0; i < results.columns(); ++i)
    ++counts[Cell{results.column(i), {3, 0}}.regime()];
  EXPECT_EQ(counts["quasiperiodic"], 0);
}

TEST(Cascades, PassingARepellingLoopIsNotRestingOnIt) {
  const Study study =
      study_from("rossler", "a=0.36 c=4.734177215189874 transient=400 duration=1600");
  EXPECT_NE(cell_of(study).regime(), "unstable_cycle");
}

TEST_P(Flows, AForcedCycleHasNoZero) {
  const Cell cell = expect("flow x=y; y=-0.3*y+x-x^3+0.28*cos(1.2*t) | | x=1 y=0", "", "periodic",
                           2, {-0.15, -0.15});
  EXPECT_NEAR(cell.column[cell.rows.cycle_time], 2 * 2 * std::numbers::pi / 1.2, 1e-3);
}

TEST_P(Flows, HardEquationsEndWithTheirReason) {
  const std::string general = "flow +x=a*x+b*x^2+c+s*(2+sin(t)-x) | a=0 b=0 c=0 s=0 | x=1";
  expect(general, "b=1", "diverged");
  expect(general, "c=-1", "left_domain");
  const Cell stiff = expect(general, "s=1e9 method=dopri5", "stiff");
  EXPECT_LT(stiff.column[stiff.rows.steps], 1e6);
  const Cell decay = expect(general, "a=-50 transient=10 duration=40", "fixed_point", 0, {-50});
  EXPECT_EQ(decay.extinct(), "1");
  EXPECT_GE(decay.column[decay.rows.lowest], 0);
  expect("flow x=-x | | x=0", "", "fixed_point", 0, {-1}, 1e-9);
}

}  // namespace
}  // namespace lyapscan::test
