// Seasons and pulses. Values without a formula are SciPy's.
#include <numbers>

#include "base/random.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Seasons);

const std::string kTwoWaves =
    "flow x=-x+A*sin(2*pi*t/P)+B*cos(2*pi*t/Q)^2 | A=1 P=365 B=0 Q=4 | x=1";

TEST_P(Seasons, ALinearResponseHasThePeriodOfItsForcing) {
  const Cell cell = expect(kTwoWaves, "keep=2 keep_at=forcing", "periodic", 1, {-1}, 1e-6);
  const double w = 2 * std::numbers::pi / 365;
  EXPECT_EQ(cell.forcing_cycles(), 1);
  EXPECT_NEAR(cell.time(), 365, 1e-9);
  EXPECT_EQ(cell.dimension(), 0);
  EXPECT_NEAR(cell.kept(0, 0), -w / (1 + w * w), 1e-6);
  EXPECT_NEAR(cell.kept(1, 0), -w / (1 + w * w), 1e-6);
}

TEST(Seasons, CellsEndEarlyAtAnyPeriod) {
  const Table results = results_of(study_from(kTwoWaves, "P=0.3:9:13"));
  for (std::size_t i = 0; i < results.columns(); ++i) {
    const Cell cell = {results.column(i), {1, 0}};
    EXPECT_NEAR(cell.time(), 0.3 + 0.725 * static_cast<double>(i), 1e-9);
    EXPECT_LT(cell.column[cell.rows.steps], 5000);
  }
}

TEST_P(Seasons, AForcedMapIsSampledOnceAPeriod) {
  const std::string ricker = "map +x=x*exp(r+0.2*cos(pi*t)-x) | r=-0.1 | x=0.3";
  EXPECT_EQ(expect(ricker, "", "fixed_point", 1, {-0.1}).extinct(), "1");
  const Cell sampled = expect(ricker, "r=1 keep=3 keep_at=forcing", "periodic", 2);
  for (int s = 0; s < 3; ++s) EXPECT_NEAR(sampled.kept(s, 0), sampled.last(0), 1e-12);
}

TEST(Seasons, ADeclaredPeriodIsChecked) {
  const auto with = [](const std::string& period) {
    return cell_of(
        build_study(Draft::parse("[model]\nkind='flow'\nstate=['x']\nforcing_period='" + period +
                                     "'\nequations={x='-x+sin(sqrt(t^2))'}\n[initial]\nx=0",
                                 "test.toml")));
  };
  EXPECT_EQ(with("2*pi").forcing_cycles(), 1);
  EXPECT_EQ(with("6").regime(), "undecided");
}

LYAPSCAN_ON_EVERY_BACKEND(Pulses);

const std::string kSquareWave =
    "flow v=v-v^3/3-w+A*(mod(t,P)<d); w=0.08*(v+0.7-0.8*w) | A=0.5 P=10 d=5 | v=-1.2 w=-0.62";

TEST(Pulses, ASquareWaveEntrains) {
  const Table results = results_of(study_from(kSquareWave, "P=10:100:10 A=0.1:1:10"));
  for (std::size_t i = 0; i < results.columns(); ++i) {
    const Cell cell = {results.column(i), {2, 0}};
    if (cell.exponent(0) > 0) continue;  // one of them is chaotic
    EXPECT_EQ(cell.regime(), "periodic") << i;
    EXPECT_GE(cell.forcing_cycles(), 1) << i;
  }
}

// If a harvest has the mean rate c, then the mean of x is 1 - c/r and the exponent -|r - c|.
TEST_P(Pulses, NoneIsSteppedOverWhateverItsShape) {
  const std::string harvest =
      "flow +x=x*(0.05*(1-x) - a*(mod(t,20)>10)*(mod(t,20)<10+w)/w - "
      "b*exp(-((mod(t,20)-10)/w)^2)/(w*sqrt(pi))"
      " - c*max(0,1-abs(mod(t,20)-7)/w)/w - d*(sin(pi*t/10)>cos(pi*w/20))/w) | a=0 b=0 c=0 d=0 "
      "w=0.05 | x=1";
  int draw = 0;
  for (const char* shape : {"a", "b", "c", "d"}) {
    const auto changes = fmt::format("{}=0.5 w={} duration=500", shape,
                                     0.05 * std::pow(0.01, mix_fraction(16, draw++)));
    EXPECT_NEAR(expect(harvest, changes, "periodic", 1, {-0.025}, 1e-6).mean(0), 0.5, 1e-5)
        << changes;
  }
  EXPECT_EQ(expect(harvest, "a=2", "fixed_point", 0, {-0.05}).extinct(), "1");
}

// The mean of g max(0, sin - c) is g (sin a - c a)/pi, where cos a = c.
TEST_P(Pulses, AClippedWaveIsSeenInTimeAndInAnAngle) {
  const std::string model =
      "flow +x=x*(g*max(0,sin(2*pi*t)-c)+h*max(0,sin(a)-c)-0.1-x); a=2*pi | g=0 h=0 c=0 | x=0.1 "
      "a=0 | a=6.283185307179586";
  for (const double c : {0.99, 0.99995, 0.99999, 0.9999999}) {
    const double width = std::acos(c),
                 gain = 0.2 * std::numbers::pi / (std::sin(width) - c * width);
    for (const char* name : {"g", "h"}) {
      const auto changes = fmt::format("c={} {}={} transient=200 duration=40", c, name, gain);
      EXPECT_NEAR(run(model, changes).mean(0), 0.1, 1e-5) << changes;
    }
  }
}

}  // namespace
}  // namespace lyapscan::test
