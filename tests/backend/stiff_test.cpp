// Slow-fast and stiff flows. Values are SciPy's, or from the Test Set for IVP Solvers.
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(SlowAndFast);

TEST_P(SlowAndFast, TheOregonatorsTrajectoryIsRightInFewSteps) {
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

}  // namespace
}  // namespace lyapscan::test
