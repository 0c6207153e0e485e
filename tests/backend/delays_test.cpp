// Delays and many variables, against characteristic roots and published spectra.
#include <numbers>
#include <numeric>

#include "analysis/equilibria/equilibria.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

LYAPSCAN_ON_EVERY_BACKEND(Delayed);

const std::string kLaggedRicker = "map +x=x*exp(r*(1-delay(x,k))) | r=1 k=1 | x=0.5";

TEST_P(Delayed, AMapIsStableBelowLevinAndMaysBound) {
  for (const int lag : {0, 1, 20}) {
    const double bound = 2 * std::cos(lag * std::numbers::pi / (2 * lag + 1));
    const auto regime = [&](double factor) {
      return run(kLaggedRicker,
                 fmt::format("k={} r={} transient=20000 duration=20000", lag, factor * bound))
          .regime();
    };
    EXPECT_EQ(regime(0.9), "fixed_point") << lag;
    EXPECT_NE(regime(1.05), "fixed_point") << lag;
  }
}

// x' = -x(t - 1) from the history 1 + t is 1 - t^2/2 until 1, and then a cubic.
TEST_P(Delayed, TheMethodOfStepsFollowsAGivenHistory) {
  const auto text = R"toml(
    model = {kind = "flow", state = ["x"], equations = {x = "-delay(x, 1)"}}
    initial = {x = 1}
    history = {x = "1 + t"}
    scan = {transient = 0, duration = 2, extend = 1})toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")), GetParam());
  EXPECT_NEAR(cell.last(0), -1.0 / 3, GetParam() == "cpu" ? 1e-10 : 1e-6);
}

TEST(Delays, AMapIsTheSameAsOneWithMoreVariables) {
  for (const char* rate : {"r=0.7", "r=1.2", "r=2.4"}) {
    const Cell delayed = cell_of(study_from(kLaggedRicker, rate));
    const Cell plain = cell_of(study_from("map +x=x*exp(r*(1-y)); +y=x | r=1 | x=0.5 y=0.5", rate));
    EXPECT_EQ(delayed.regime(), plain.regime()) << rate;
    EXPECT_EQ(delayed.period(), plain.period()) << rate;
    for (int k = 0; k < 2; ++k)
      EXPECT_NEAR(delayed.exponent(k), plain.exponent(k), 1e-5 + 5 * plain.error()) << rate;
  }
}

TEST(Delays, WhatTheStepsCannotFollowIsNotClaimed) {
  EXPECT_EQ(cell_of(study_from("flow x=-1e7*(x-sin(delay(x,1)))+cos(t) | | x=1")).regime(),
            "stiff");
  // Without its delayed term the equation has one exponent.
  const Cell cell = cell_of(study_from("mackey-glass", "beta=0 duration=2000 transient=500"));
  EXPECT_EQ(cell.column[cell.rows.resolved], 1);
}

TEST(Delays, ABlowUpDiverges) {
  EXPECT_EQ(cell_of(study_from("flow x=x^2+delay(x,1) | | x=1")).regime(), "diverged");
}

TEST(Delays, TheRoomForThePastChangesNoBit) {
  const auto results = [](int points) {
    return results_of(
        study_from("hutchinson",
                   fmt::format("r=2:4.5:6 duration=200 transient=100 history_points={}", points)));
  };
  EXPECT_TRUE(same_bits(results(32), results(4096)));
}

TEST(Delays, AnEarlyExitSavesStepsAndKeepsTheDigits) {
  for (const char* delay : {"tau=2", "tau=10"}) {
    const Cell early = cell_of(study_from("mackey-glass", delay));
    const Cell whole =
        cell_of(study_from("mackey-glass", std::string("early_exit=false ") + delay));
    EXPECT_EQ(early.regime(), whole.regime());
    EXPECT_LT(early.column[early.rows.steps], 0.7 * whole.column[whole.rows.steps]) << delay;
    for (int k = 0; k < 2; ++k) EXPECT_NEAR(early.exponent(k), whole.exponent(k), 1e-5) << delay;
  }
}

// Without its predator the prey rests at its capacity. The prey decays there, and the predator
// grows.
TEST(Delays, AnEquilibriumThatCanBeInvadedIsASaddle) {
  const auto found = find_equilibria(study_from("gestation")).found;
  const auto prey_alone = std::ranges::find_if(
      found, [](const Equilibrium& each) { return each.state[0] > 0 && each.state[1] == 0; });
  ASSERT_NE(prey_alone, found.end());
  EXPECT_EQ(prey_alone->type, EquilibriumType::kSaddle);
}

// On any cycle of Hutchinson's equation the mean of x is 1.
TEST(Delays, ASharpCycleCanBeFollowedInLogarithms) {
  const auto text = R"toml(
    model = {kind = "flow", state = ["u"], equations = {u = "6*(1 - exp(delay(u, 1)))"}}
    initial = {u = -1}
    observe = {x = "exp(u)"}
    scan = {transient = 400, duration = 2400})toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")));
  EXPECT_EQ(cell.regime(), "periodic");
  EXPECT_NEAR(cell.column[cell.rows.observed_mean], 1, 1e-3);
}

// The exponents are ln 2, and twice ln(c)/2.
TEST(Delays, AnUnresolvedExponentGivesNoDimension) {
  const std::string model = "map x=4*x*(1-x); y=x+c*delay(y,1) | c=0.01 | x=0.3 y=1";
  EXPECT_NEAR(cell_of(study_from(model)).dimension(), 1 + std::log10(2), 1e-3);
  const Cell cell = cell_of(study_from(model, "c=1e-20"));
  EXPECT_EQ(cell.regime(), "chaotic");
  EXPECT_EQ(cell.column[cell.rows.resolved], 1);
  EXPECT_TRUE(std::isnan(cell.dimension()));
}

// x' = -x(t - 1) from the history 1 is 1 - t until 1.
TEST(Delays, ATraceBeginsAfterATransientShorterThanAStep) {
  Study study =
      study_from("flow x=-delay(x,1) | a=0 | x=1", "transient=0.001 duration=100 keep=1000");
  study.settings.trace = true;
  EXPECT_NEAR(cell_of(study).kept(0, 0), 1 - 0.101, 1e-12);
}

TEST(Delays, AtZeroACycleIsThatOfTheOrdinaryEquation) {
  const Cell delayed = cell_of(study_from("gestation", "tau=0 K=3.5"));
  const Cell plain = cell_of(
      study_from("flow +x=x*(1-x/K)-x*y/(1+x/2); +y=0.8*x*y/(1+x/2)-0.4*y | K=3.5 | x=1 y=0.5"));
  EXPECT_EQ(delayed.regime(), "periodic");
  EXPECT_NEAR(delayed.time(), plain.time(), 1e-3);
}

// The leading roots of lambda + r exp(-lambda tau) = 0 are complex where r tau > 1/e.
TEST(Delays, AFocusHasTwoEqualExponents) {
  const Study study = study_from("hutchinson", "r=0.36:0.39:16 tau=1.75");
  const Table results = results_of(study);
  for (std::size_t k = 0; k < results.columns(); ++k)
    EXPECT_EQ((Cell{results.column(k), rows_of(study.model)}.signs()), "negative_equal") << k;
  EXPECT_EQ(cell_of(study_from("hutchinson", "r=0.36")).signs(), "negative_negative");
}

TEST(Delays, ACellDoesNotFeelItsNeighbours) {
  const Study study =
      study_from("mackey-glass", "tau=0:21:8 n=7:10:2 transient=300 duration=900 keep=2 extend=2");
  const Table together = results_of(study), inputs = inputs_of(study);
  const Scanner scalar(study, {"cpu", "scalar", 1, 1});
  for (std::size_t cell = 0; cell < together.columns(); ++cell)
    EXPECT_TRUE(
        same_bits(scalar.run(study.settings, inputs.slice(cell, 1)), together.slice(cell, 1)))
        << cell;
}

TEST(Delays, StabilityChangesAtTheKnownBounds) {
  const auto rate = [](const std::string& model, const std::string& changes) {
    const Study study = study_from(model, changes);
    return growth_rate(find_equilibria(study).found.back().eigenvalues[0], study.model.flow);
  };
  EXPECT_NEAR(rate("hutchinson", "r=1"), -0.318131505, 1e-9);
  EXPECT_NEAR(rate("hutchinson", "r=pi/80 tau=40"), 0, 1e-12);
  EXPECT_NEAR(rate("hutchinson", "r=2 tau=0"), -2, 1e-12);
  EXPECT_NEAR(rate("mackey-glass", "tau=4.708196"), 0, 1e-7);
  EXPECT_NEAR(rate(kLaggedRicker, "k=7 r=2*cos(7*pi/15)"), 0, 1e-12);
  EXPECT_EQ(find_equilibria(study_from("hutchinson")).found[0].eigenvalues.size(), 1);
}

TEST(Delays, WhatCannotBeRunIsRefusedByName) {
  for (const auto& [equation, changes, cause] : std::vector<std::array<std::string, 3>>{
           {"flow x=delay(x,x)", "", "depends on the state"},
           {"map x=delay(x,mod(t,2))", "", "cannot depend on time"},
           {"flow x=delay(x,a)", "a=-1:1:3", "must be 0 or more"},
           {"map x=delay(x,a)", "a=0:3:3", "whole number of steps"},
           {"flow x=delay(x*dW,1)", "", "noise cannot be delayed"},
           {"map x=x", "exponents=2", "from 1 to 1"}}) {
    const auto refusal = refusal_of(
        [&, &model = equation, &with = changes] { study_from(model + " | a=1 | x=1", with); });
    EXPECT_NE(refusal.find(cause), std::string::npos) << equation << ": " << refusal;
  }
  EXPECT_EQ(study_from("map x=delay*x | delay=0.5 | x=1").model.delays.count(), 0);
}

// In synchrony the first is ln 2, and all others are that plus the logarithm of the share that
// stays.
TEST(Patches, ThoseCoupledToAllSynchroniseWithKnownExponents) {
  const auto text = R"toml(
    [model]
    kind = "map"
    state = ["x[1..70]"]
    define = {"f[i=1..70]" = "4*x[i]*(1 - x[i])"}
    equations = {"x[i]" = "0.2*f[i] + 0.8*sum(j=1..70, f[j])/70"}
    [initial]
    "x[i]" = "0.3 + i/1000"
    [scan]
    transient = 500
    duration = 4000
    exponents = 2)toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")));
  EXPECT_EQ(cell.regime(), "chaotic");
  EXPECT_NEAR(cell.exponent(0), std::log(2), 3e-3);
  EXPECT_NEAR(cell.exponent(1), std::log(0.4), 3e-3);
  EXPECT_NEAR(cell.dimension(), 1 + std::log(2) / std::log(2.5), 1e-2);
}

// In synchrony they are ln 2 + ln |1 - e + e cos(2 pi k/5)|.
TEST(Patches, ARingOfFiveSynchronisesWithKnownExponents) {
  const auto text = R"toml(
    [model]
    kind = "map"
    state = ["x[1..5]"]
    periodic = ["f"]
    define = {"f[i=1..5]" = "4*x[i]*(1 - x[i])"}
    equations = {"x[i]" = "0.2*f[i] + 0.4*(f[i-1] + f[i+1])"}
    [initial]
    "x[i]" = "0.3 + i/100")toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")));
  EXPECT_EQ(cell.regime(), "chaotic");
  for (int k = 0; k < 5; ++k) {
    const double factor = 0.2 + 0.8 * std::cos(2 * std::numbers::pi * k / 5);
    EXPECT_NEAR(cell.exponent(k), std::log(2 * std::abs(factor)), 1e-3) << k;
    EXPECT_NEAR(cell.last(k), cell.last(0), 1e-9) << k;
  }
}

// Patch k fills as t^k at first, and ends at 1.
TEST(Patches, AChainThatStartsEmptyIsNotStiff) {
  const auto text = R"toml(
    [model]
    kind = "flow"
    state = ["x[1..200]"]
    equations = {x1 = "1 - x1", "x[i=2..200]" = "x[i-1] - x[i]"}
    [initial]
    "x[i]" = 0
    [scan]
    transient = 300
    duration = 100
    extend = 1
    exponents = 1)toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")));
  EXPECT_NEAR(cell.last(199), 1, 1e-9) << cell.regime();
}

TEST(Patches, Lorenz96HasItsSpectrum) {
  const auto text = R"toml(
    [model]
    kind = "flow"
    state = ["x[1..40]"]
    periodic = ["x"]
    equations = {"x[i]" = "(x[i+1] - x[i-2])*x[i-1] - x[i] + 8"}
    [initial]
    "x[i]" = "8 + sin(i^2)"
    [scan]
    transient = 20
    duration = 150
    tolerance = 1e-5)toml";
  const Cell cell = cell_of(build_study(Draft::parse(text, "test.toml")));
  const auto spectrum = std::span(cell.column).subspan(cell.rows.spectrum, 40);
  EXPECT_EQ(cell.regime(), "hyperchaotic");
  EXPECT_NEAR(spectrum[0], 1.69, 4 * cell.error());
  EXPECT_NEAR(std::reduce(spectrum.begin(), spectrum.end()), -40, 0.01);
  EXPECT_NEAR(cell.dimension(), 27.1, 0.6);
}

TEST(Patches, TooFewExponentsGiveNoDimension) {
  EXPECT_TRUE(std::isnan(cell_of(study_from("henon", "exponents=1")).dimension()));
  EXPECT_EQ(cell_of(study_from("henon", "exponents=1 a=0.2")).dimension(), 0);
}

}  // namespace
}  // namespace lyapscan::test
