// Slow-fast and stiff flows. Values are SciPy's, or from the Test Set for IVP Solvers.
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(SlowAndFast);

TEST_P(SlowAndFast, VanDerPolsOscillator) {
  const std::string model = "flow x=v; v=mu*(1-x^2)*v-x+A*sin(t) | mu=1 A=0 | x=2 v=0";
  for (const auto& [mu, time, exponent] : {std::tuple{1, 6.66328686, -1.059377},
                                           {100, 162.837071, -178.07977},
                                           {1000, 1614.401124, -1788.2628}}) {
    const Cell cell = expect(model, fmt::format("mu={} duration={}", mu, mu < 1000 ? 1000 : 4000),
                             "periodic", 1, {0, exponent}, -1e-5 * exponent);
    EXPECT_NEAR(cell.time(), time, 1e-6 * time);
    EXPECT_EQ(cell.dimension(), 1);
  }
  EXPECT_NEAR(expect(model, "mu=30 duration=500", "periodic", 1).time(), 50.54368, 1e-4);
}

const std::string kBurster =
    "flow x=y-x^3+3*x^2-w+I; y=1-5*x^2-y; w=0.001*(4*(x+rest)-w) | I=2 rest=1.6 | x=-1 y=0 w=2";

TEST(SlowAndFast, ABurstHasItsSpikesCounted) {
  for (const auto& [current, spikes, time] : {std::tuple{1.5, 6, 509.27260},
                                              {2, 9, 430.77561},
                                              {2.5, 13, 452.11749},
                                              {3, 18, 504.44011}}) {
    const Cell cell = cell_of(
        study_from(kBurster, fmt::format("I={0} w={0} spike_threshold=0 transient=3000", current)));
    EXPECT_EQ(cell.period(), spikes);
    EXPECT_NEAR(cell.time(), time, 1e-3);
  }
  const std::string run = "rest=1.618 transient=5000 duration=20000";
  const Cell cell = cell_of(study_from(kBurster, run));
  EXPECT_EQ(cell.period(), 9);
  EXPECT_NEAR(cell.time(), 452.780, 1e-3);
  EXPECT_EQ(cell_of(study_from(kBurster, run + " spike_variable=w spike_threshold=1.9")).period(),
            1);
  const Cell silent = cell_of(study_from(kBurster, run + " spike_threshold=5"));
  EXPECT_EQ(silent.regime(), "periodic");
  EXPECT_EQ(silent.period(), 0);
}

TEST(SlowAndFast, AnAlternationThatDiesOutIsNoDoubledPeriod) {
  const Cell cell =
      cell_of(study_from("hindmarsh-rose", "b=3.217948717948718 I=2.576923076923077"));
  EXPECT_EQ(cell.period(), 1);
  EXPECT_NEAR(cell.time(), 54.6256, 1e-4);
}

TEST_P(SlowAndFast, TheOregonator) {
  const Cell cell = expect("oregonator", "transient=500 duration=2000", "periodic", 1, {0});
  EXPECT_NEAR(cell.time(), 302.858044, 1e-4);
  EXPECT_NEAR(cell.exponent(1) + cell.exponent(2), -24665.526, 0.05);

  const Cell early =
      run("oregonator", "transient=0 duration=360 max_period=1 early_exit=false method=rodas4");
  EXPECT_LT(early.column[early.rows.steps], 3e4);
  Study study = study_from("oregonator", "transient=0 duration=360 keep=1");
  study.settings.trace = true;
  const Cell traced = cell_of(study, GetParam());
  EXPECT_NEAR(traced.kept(0, 0), 1.00081487, 1e-7);
  EXPECT_NEAR(traced.kept(0, 1), 1228.178522, 1e-2);
  EXPECT_NEAR(traced.kept(0, 2), 132.055494, 1e-2);
}

// After each spike z falls just too fast for the explicit steps to count as creeping.
TEST(SlowAndFastCells, TurnImplicitBeforeTheyRunOutOfSteps) {
  const Cell cell = cell_of(study_from("oregonator", "f=0.8 w=0.9"));
  EXPECT_EQ(cell.regime(), "periodic");
  EXPECT_NEAR(cell.time(), 228.0396, 1e-3);
}

// The Jacobian is triangular, so its diagonal has the exponents.
TEST_P(SlowAndFast, EveryFastDecayKeepsItsExponent) {
  const std::string chain =
      "flow x=1e6*(sin(t)+B*sin(sqrt(2)*t)-x); y=1e4*(x-y); z=y-z; u=300*(z-u) | B=0 | x=0 y=0 z=0 "
      "u=0";
  for (const char* forcing : {"B=0", "B=1"}) {
    const Cell cell = run(chain, std::string(forcing) + " transient=20 duration=60");
    const std::array exact = {-1.0, -300.0, -1e4, -1e6};
    for (int k = 0; k < 4; ++k)
      EXPECT_NEAR(cell.exponent(k), exact[k], -1e-3 * exact[k]) << forcing;
  }
}

TEST(SlowAndFast, ALongLapLosesNoFastDecay) {
  const Cell cell = cell_of(
      study_from("flow x=v; v=(1-x^2)*v-x; y=1e5*(x-y); z=1.2e5*(y-z) | | x=2 v=0 y=0 z=0"));
  EXPECT_NEAR(cell.exponent(1), -1.059377, 1e-5);
  EXPECT_NEAR(cell.exponent(2), -1e5, 100);
  EXPECT_NEAR(cell.exponent(3), -1.2e5, 100);
}

TEST(SlowAndFast, TheImplicitMethodAgreesOnFlowsThatAreNotStiff) {
  const std::string neuron =
      "flow v=0.04*v^2+5*v+41-u; u=0.2*(2*v-u) | | v=-56 u=-111 | | when v>=30: v=-56; u=u-10";
  const Cell cell = cell_of(study_from(neuron, "method=rodas4"));
  EXPECT_NEAR(cell.time(), 8.676643, 1e-5);
  EXPECT_NEAR(cell.exponent(1), -0.0316721, 1e-6);
}

}  // namespace
}  // namespace lyapscan::test
