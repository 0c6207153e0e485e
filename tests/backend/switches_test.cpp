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

TEST_P(Switches, TheTangentCrossesBySaltation) {
  expect("flow x=y; y=z; z=-0.6*z-y-x+sign(x) | | x=0.1 y=0.1 z=0.1", "duration=5000", "chaotic", 0,
         {0.145, 0, -0.745}, 0.015);
}

TEST_P(Switches, SlidingEndsAtAPseudoEquilibrium) {
  const Cell cell = expect("flow x=1-2*(x>0); y=-y | | x=1 y=1", "duration=100", "fixed_point", 0,
                           {-1, -INFINITY});
  EXPECT_NEAR(std::abs(cell.mean(0)) + std::abs(cell.mean(1)), 0, 1e-9);
  const Cell corner = expect("flow x=2.5-floor(x); y=0.5-(y>1); z=-z+x+y | | x=0 y=0 z=0",
                             "duration=100", "fixed_point", 0, {-1, -INFINITY, -INFINITY});
  EXPECT_NEAR(corner.mean(2), 4, 1e-8);
}

// A block on a belt of speed 1/2 sticks until the spring pulls with the force 0.4.
TEST_P(Switches, ACycleThatSlidesForgetsADirection) {
  const Cell cell = expect("flow x=v; v=-x-0.4*sign(v-0.5)/(1+abs(v-0.5)) | | x=0 v=0",
                           "spike_variable=v duration=400", "periodic", 1, {0, -INFINITY});
  EXPECT_NEAR(cell.column[cell.rows.highest + 1], 0.5, 1e-8);
}

TEST_P(Switches, ABranchNeedNotExistBeyondItsSwitch) {
  EXPECT_EQ(expect("flow x=if(x>0,1-sqrt(x),1)+2*sin(t) | | x=0", "duration=200", "periodic", 1)
                .forcing_cycles(),
            1);
}

TEST_P(Switches, ThatAccumulateAreFlagged) {
  const std::string ball = "flow y=v; v=-9.8 | e=0.8 | y=1 v=0 | | when y<=0: v=-e*v";
  for (const char* bounce : {"e=0.3", "e=0.8", "e=0.99"}) expect(ball, bounce, "chattering");
}

LYAPSCAN_ON_EVERY_BACKEND(Events);

const std::string kNeuron =
    "flow v=0.04*v^2+5*v+140-u+I; u=a*(b*v-u) | a=0.2 b=2 c=-56 I=-99 d=-10 | v=-56 u=-111 | | "
    "when v>=30: v=c; u=u+d";

// Ricker's map has the multiplier 1 - r, so the determinant of a lap is negative.
TEST_P(Events, AResetMayTurnThePlaneOver) {
  const std::string model =
      "flow +x=-x/2; y=1-y | r=1.9 | x=0.5 y=0.5 | | every 1: x=x*exp(0.5+r*(1-x))";
  const Cell cell = run(model);
  EXPECT_NEAR(cell.exponent(0), std::log(0.9), 1e-5);
  EXPECT_NEAR(cell.exponent(1), -1, 1e-5);
}

TEST_P(Events, IzhikevichsNeuron) {
  EXPECT_NEAR(expect(kNeuron, "", "periodic", 1, {0, -0.0316721}, 1e-6).time(), 8.676643, 1e-5);
  expect(kNeuron, "d=-16 duration=6000", "chaotic", 0, {0.0984, 0}, 0.015);
  const Cell regular = expect(kNeuron, "a=0.02 b=0.2 c=-65 d=8 I=10 u=-11 keep=1", "periodic", 1,
                              {0, -0.45408}, 1e-5);
  EXPECT_NEAR(regular.time(), 44.812414, 1e-5);
  EXPECT_NEAR(regular.kept(0, 0), 30, 1e-6);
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

TEST_P(Events, AnEquilibriumBeyondTheThresholdIsNotReached) {
  const std::string leaky = "flow v=I-v | I=1.00001 | v=0 | | when v>=1: v=0";
  EXPECT_NEAR(expect(leaky, "", "periodic", 1, {0}).time(), std::log(1.00001 / 0.00001), 1e-3);
  expect(leaky, "I=0.99999", "fixed_point", 0, {-1});
}

}  // namespace
}  // namespace lyapscan::test
