// Switches, sliding and events. Values without a formula are SciPy's.
#include <numbers>

#include "base/random.hpp"
#include "scan/job.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Switches);

TEST_P(Switches, AGlassNetworkHasItsMaximumAtAKink) {
  const Cell cell = expect("flow x=-x+(z<0.5); y=-y+(x<0.5); z=-z+(y<0.5) | | x=0.1 y=0.4 z=0.7",
                           "keep=1", "periodic", 1, {0, -1, -2});
  EXPECT_NEAR(cell.time(), 6 * std::log(std::numbers::phi), 1e-6);
  EXPECT_NEAR(cell.kept(0, 0), std::numbers::phi / 2, 1e-6);
  EXPECT_NEAR(cell.column[cell.rows.lowest], 1 - std::numbers::phi / 2, 1e-6);
}

LYAPSCAN_ON_EVERY_BACKEND(Events);

const std::string kNeuron =
    "flow v=0.04*v^2+5*v+140-u+I; u=a*(b*v-u) | a=0.2 b=2 c=-56 I=-99 d=-10 | v=-56 u=-111 | | "
    "when v>=30: v=c; u=u+d";

TEST_P(Events, ASpikeIsKeptAtItsThreshold) {
  EXPECT_NEAR(run(kNeuron, "a=0.02 b=0.2 c=-65 d=8 I=10 u=-11 keep=1").kept(0, 0), 30, 1e-6);
}

// The wall may throw the mass far or hold it, but the mass is never behind it.
TEST_P(Events, NoOrbitPassesAMovingWall) {
  const std::string model =
      "flow x=v; v=-(x+2)-0.1*v | e=0.5 A=0.1 w=2 | x=2 v=0 | | when x<=A*sin(w*t): "
      "v=-e*v+(1+e)*w*A*cos(w*t)";
  for (std::uint64_t draw = 0; draw < 24; ++draw) {
    const double reach = 0.8 * mix_fraction(draw, 0);
    const auto changes = fmt::format("A={} e={} w={} transient=50 duration=100 extend=1", reach,
                                     0.95 * mix_fraction(draw, 1), 0.5 + 4 * mix_fraction(draw, 2));
    const Cell cell = run(model, changes);
    EXPECT_TRUE(cell.regime() == "chattering" || cell.column[cell.rows.lowest] > -reach - 1e-3)
        << changes << " is " << cell.regime();
  }
}

TEST(Events, TheFlipIsWhereSciPyHasIt) {
  // Chaos coexists with the cycle there, so the sweep follows it in.
  const Study study = study_from(kNeuron, "d=-11.78:-11.5:15 follow=down transient=10000");
  const Table results = run_cells(*scan_job(study).open({"cpu"}), inputs_of(study));
  const double near = Cell{results.column(0), {2, 0}}.exponent(1),
               far = Cell{results.column(1), {2, 0}}.exponent(1);
  EXPECT_NEAR(-11.78 - 0.02 * near / (far - near), -11.793857, 2e-4);
}

TEST_P(Events, AHarvestedLogisticHasItsExactExponent) {
  const std::string harvested = "flow +x=x*(1-x) | T=2 p=0.5 | x=0.5 | | every T: x=(1-p)*x";
  for (int draw = 0; draw < 8; ++draw) {
    const double time = 0.2 + 3 * mix_fraction(1, draw), share = 0.95 * mix_fraction(2, draw);
    const double growth = 1 + std::log(1 - share) / time;
    const Cell cell = expect(harvested, fmt::format("T={} p={} duration=500", time, share),
                             growth > 0 ? "periodic" : "fixed_point", growth > 0 ? 1 : 0,
                             {-std::abs(growth)}, 1e-6);
    EXPECT_NEAR(cell.mean(0), std::max(growth, 0.0), 1e-6);
  }
  expect(harvested, "p=0", "fixed_point", 0, {-1});
}

TEST_P(Events, ActInOrderAndAtTheirOwnPhase) {
  const std::string doses = "flow x=-x | s=2 | x=0 | | every 2: x=x+1 | every 2 first s: x=x/2";
  const double decay = std::exp(-2);
  const std::string sampled = " keep=1 keep_at=forcing duration=100";
  EXPECT_NEAR(expect(doses, "s=2" + sampled, "periodic", 1).kept(0, 0), 0.5 / (1 - decay / 2),
              1e-6);
  EXPECT_NEAR(expect(doses, "s=301" + sampled, "periodic", 1).kept(0, 0), 1 / (1 - decay / 2),
              1e-6);
}

// Each has the exponents of one neuron alone, so both saltations count though they fire together.
TEST_P(Events, TwoNeuronsInStepEachKeepTheirExponents) {
  const Cell cell =
      run("flow v=1.5-v; w=1.5-w | | v=0 w=0 | | when v>=1: v=0 | when w>=1: w=0", "duration=400");
  EXPECT_NEAR(cell.exponent(0), 0, 5e-3);
  EXPECT_NEAR(cell.exponent(1), 0, 5e-3);
}

}  // namespace
}  // namespace lyapscan::test
