#include <numbers>

#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Flows);

// The multiplier is 0.0018 here, so it shows every error in the derivative of the lap.
TEST(Multipliers, OfANearlySuperstableLoopHoldAtATighterTolerance) {
  const std::string point = "a=0.2733333333333333 c=4.285714285714286 transient=400 duration=1600";
  const Cell cell = cell_of(study_from("rossler", point));
  EXPECT_EQ(cell.period(), 8);
  EXPECT_NEAR(cell.exponent(1),
              cell_of(study_from("rossler", point + " tolerance=1e-11")).exponent(1), 1e-3);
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

// Here cycles double into chaos, and there is no torus. Nine cells have two exponents near zero.
TEST(Cascades, AreNoTori) {
  const Table results =
      results_of(study_from("rossler", "c=4.19:4.215:48 transient=400 duration=1600"));
  std::map<std::string, int> counts;
  for (std::size_t i = 0; i < results.columns(); ++i)
    ++counts[Cell{results.column(i), {3, 0}}.regime()];
  EXPECT_EQ(counts["quasiperiodic"], 0);
}

TEST(Stiffness, MakesAnExplicitMethodGiveUpEarly) {
  const Cell stiff = cell_of(study_from("flow +x=s*(2+sin(t)-x) | s=1e9 | x=1", "method=dopri5"));
  EXPECT_EQ(stiff.regime(), "stiff");
  EXPECT_LT(stiff.column[stiff.rows.steps], 1e6);
}

}  // namespace
}  // namespace lyapscan::test
