// Against closed forms, and values recomputed independently by Newton's method in 30 digits.
#include "analysis/continuation/bifurcations.hpp"

#include <gmock/gmock.h>

#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/portrait.hpp"
#include "tests/support/studies.hpp"

namespace lyapscan::test {
namespace {

Bifurcations found_in(const std::string& model, const std::string& changes, int period = 1) {
  Bifurcations found = find_bifurcations(study_from(model, changes), {.period = period});
  EXPECT_THAT(found.warnings, testing::IsEmpty()) << model << " " << changes;
  return found;
}

void expect_bifurcation(const Bifurcations& found, const std::string& type,
                        const std::vector<double>& parameters, double coefficient = NAN) {
  for (const auto& point : found.points) {
    bool here = point.type == type;
    for (std::size_t a = 0; a < parameters.size(); ++a)
      here = here && std::abs(point.at.parameters[a] - parameters[a]) < 6e-9;
    if (!here) continue;
    if (!std::isnan(coefficient)) {
      EXPECT_NEAR(point.coefficient / coefficient, 1, 1e-5) << type << " at " << parameters[0];
    }
    return;
  }
  ADD_FAILURE() << "no " << type << " at " << parameters[0];
}

TEST(Bifurcations, OfTheShippedMaps) {
  expect_bifurcation(found_in("vigilance", "v=0:7.5:2"), "neimark_sacker", {73.0 / 33},
                     -9.59112e-4);
  expect_bifurcation(found_in("vigilance", "r=4 a=1.4 v=0:2:2"), "flip", {173.0 / 259}, 0.114232);
  const auto leslie = found_in("leslie-gower", "k=0:15:2");
  expect_bifurcation(leslie, "flip", {0.43852874}, 0.849392);
  expect_bifurcation(leslie, "transcritical", {138.0 / 11});
  expect_bifurcation(found_in("leslie-gower", "k=0 r0=0:5:2"), "flip", {2.77857143});
  expect_bifurcation(found_in("group-defense-sweep", ""), "neimark_sacker", {1.58216783},
                     -1.350991);
  const auto subcritical = found_in("group-defense-flip", "");
  expect_bifurcation(subcritical, "flip", {1.31667187}, -0.156271);
  EXPECT_EQ(subcritical.points.at(0).criticality, "subcritical");
  expect_bifurcation(found_in("fear-sweep", ""), "flip", {12.52046634}, 5.559713);
  expect_bifurcation(found_in("fear-sweep-curve", ""), "neimark_sacker", {2.62675626}, -0.535592);
  expect_bifurcation(found_in("fear-sweep-extinction", ""), "transcritical", {1});
  const auto hybrid = found_in("fear-hybrid", "eta=0:1:2");
  expect_bifurcation(hybrid, "flip", {0.50029286});
  EXPECT_EQ(hybrid.points.size(), 1);
}

TEST(Bifurcations, OfTheShippedFlows) {
  expect_bifurcation(found_in("allee-generalist", "p=0:1:2"), "fold", {0.58343104});
  const auto generalist = found_in("allee-generalist", "p=0.4 eta=0:1.5:2");
  expect_bifurcation(generalist, "fold", {0.05});
  expect_bifurcation(generalist, "transcritical", {1});
  const auto specialist = found_in("allee-specialist", "eta=0.001:0.02:2");
  EXPECT_EQ(specialist.points.size(), 4);
  expect_bifurcation(specialist, "transcritical", {0.00330097});
  expect_bifurcation(specialist, "transcritical", {0.01646154});
  expect_bifurcation(specialist, "hopf", {0.01699148}, -6.7439);
  expect_bifurcation(specialist, "fold", {0.01701053});
  const auto lorenz = found_in("lorenz", "rho=0.1:30:2");
  expect_bifurcation(lorenz, "pitchfork", {1});
  expect_bifurcation(lorenz, "hopf", {470.0 / 19});
}

TEST(Bifurcations, TheLogisticCascade) {
  const auto found = found_in("logistic", "r=2.5:3.9:2", 4);
  for (const double r : {3.0, 1 + std::sqrt(6.0), 3.544090359})
    expect_bifurcation(found, "flip", {r});
  expect_bifurcation(found_in("logistic", "r=2.5:3.9:2", 3), "fold", {1 + std::sqrt(8.0)});
}

TEST(Bifurcations, ANeutralSaddleIsNone) {
  EXPECT_THAT(found_in("flow x=a*x+y; y=x | a=0 | x=1 y=1", "a=-1:1:2").points, testing::IsEmpty());
  EXPECT_THAT(found_in("map x=a*x+y+1; y=0.5*y | a=2 | x=1 y=1", "a=1.5:3:2").points,
              testing::IsEmpty());
}

TEST(Bifurcations, SpecialPointsOfCurves) {
  expect_bifurcation(found_in("allee-generalist-curves", ""), "fold_transcritical", {13.0 / 14, 1});
  expect_bifurcation(found_in("allee-specialist-curves-p", ""), "bogdanov_takens",
                     {0.21305435, 0.01701053});
  const auto attack = found_in("allee-specialist-curves-m1", "");
  expect_bifurcation(attack, "bogdanov_takens", {0.02010675, 0.34566780});
  expect_bifurcation(attack, "fold_transcritical", {1.0 / 150, 0.14083333});
  expect_bifurcation(found_in("flow x=a+b*x-x^3 | a=0 b=0 | x=1", "a=-1:1.1:2 b=-1:2:2"), "cusp",
                     {0, 0});
  // At b = -1 the Henon map turns by the angle whose cosine is 1 - sqrt(1 + a).
  const auto henon = found_in("henon", "a=-1.5:3.5:2 b=-1.3:-0.5:2");
  expect_bifurcation(henon, "resonance_1_1", {-1, -1});
  expect_bifurcation(henon, "resonance_1_4", {0, -1});
  expect_bifurcation(henon, "resonance_1_3", {1.25, -1});
  expect_bifurcation(henon, "resonance_1_2", {3, -1});
}

TEST(Bifurcations, VigilanceCurvesLieOnTheirClosedFormsAndBoundTheFixedPoints) {
  for (const auto& [name, type] :
       {std::pair{"vigilance-overview", "neimark_sacker"}, {"vigilance-flip", "flip"}}) {
    const bool flip = std::string(type) == "flip";
    int checked = 0;
    for (const auto& curve : found_in(name, "").curves) {
      if (curve.type != type || curve.vertices[curve.vertices.size() / 2].state[1] == 0) continue;
      for (const auto& vertex : curve.vertices) {
        const double r = vertex.parameters[1];
        EXPECT_NEAR(vertex.parameters[0], flip ? (293 - 30 * r) / 259 : (70 * r - 137) / 33, 1e-9);
      }
      const auto& middle = curve.vertices[curve.vertices.size() / 2].parameters;
      const Table sides = results_of(study_from(
          name, fmt::format("r={} v={}:{}:2", middle[1], middle[0] - 0.02, middle[0] + 0.02)));
      EXPECT_EQ((Cell{sides.column(0), {2, 0}}.regime()), flip ? "periodic" : "quasiperiodic");
      EXPECT_EQ((Cell{sides.column(1), {2, 0}}.regime()), "fixed_point");
      ++checked;
    }
    EXPECT_EQ(checked, 1);
  }
}

TEST(Bifurcations, ABranchThatCannotBeFollowedIsReported) {
  EXPECT_THAT(find_bifurcations(study_from("flow x=a-abs(x) | a=1 | x=1", "a=-1:1:2")).warnings,
              testing::Contains(testing::HasSubstr("could not be followed past a =")));
}

TEST(Bifurcations, ABranchThatLeavesForInfinityEndsWithOneLine) {
  // B grows as 1/(1.5 - k).
  const auto found = find_bifurcations(study_from(
      "flow +A=-0.1631021*A*B*X-0.046875*A*B*Y+1.5-0.1175*A; +B=-0.1631021*A*B*X-0.046875*A*B*Y+k; "
      "+X=0.1631021*A*B*X-2500*X^2+0.09375*A*B*Y-20*X+0.001; +Y=-0.046875*A*B*Y+2500*X^2-1.104*Y "
      "| k=0.75 | A=0.5 B=0.5 X=0.5 Y=0.5",
      "k=0.4:2:2"));
  EXPECT_EQ(found.warnings, Strings{"a branch leaves for infinity in B near k = 1.5"});
  ASSERT_EQ(found.points.size(), 1);
  EXPECT_NEAR(found.points[0].at.parameters[0], 0.805930, 1e-6);
}

TEST(Bifurcations, ConservedQuantitiesAreHeldAtTheStart) {
  const std::string sir =
      "+S=0.02*(I+R)-b*S*I; +I=b*S*I-1.02*I; +R=I-0.02*R | b=3 | S=1.9 I=0.1 R=0";
  const std::vector<std::tuple<std::string, double, std::string>> cases = {
      {"flow " + sir, 0.51, "S + I + R is conserved, and is held at 2,"},
      {"map +S=S-b*S*I/10+I/5; +I=I+b*S*I/10-I/5 | b=3 | S=0.9 I=0.1", 2, "S + I is"},
      {"flow +x=2*x*y*(b-y-0.5); +y=-x*y*(b-y-0.5) | b=1 | x=1 y=1", 2, "0.5*x + y is"}};
  for (const auto& [model, crossing, note] : cases) {
    const auto found = find_bifurcations(study_from(model, "b=0.1:5:2"));
    expect_bifurcation(found, "transcritical", {crossing});
    EXPECT_THAT(found.warnings, testing::ElementsAre(testing::StartsWith(note)));
    EXPECT_LE(found.points.size(), 2) << model;
  }
  const auto equilibria = find_equilibria(study_from("flow " + sir)).found;
  ASSERT_EQ(equilibria.size(), 2);
  EXPECT_TRUE(equilibria[0].stable());
  EXPECT_NEAR(equilibria[0].state.sum(), 2, 1e-12);
  // Only below a threshold that the start is far from.
  EXPECT_EQ(Conserved(study_from("flow x=y-x-max(x-50,0); y=x-y | | x=1 y=1")).count(), 0);
}

TEST(Bifurcations, ACurveOfEquilibriaIsNoFloodOfBranches) {
  const auto found =
      find_bifurcations(study_from("flow x=(a-x*y)*y; y=(a-x*y)*x | a=1 | x=1 y=2", "a=0.5:2:2"));
  EXPECT_THAT(found.warnings, testing::ElementsAre(testing::HasSubstr("a whole curve")));
  EXPECT_THAT(found.points, testing::IsEmpty());
}

TEST(Bifurcations, AnInferredAngleHasThePeriodOfEachParameterValue) {
  const auto found = found_in("flow x=0.5-sin(w*x) | w=2 | x=0.1", "w=0.5:2:2");
  ASSERT_FALSE(found.curves.empty());
  for (const auto& curve : found.curves) {
    for (const auto& vertex : curve.vertices)
      ASSERT_NEAR(std::sin(vertex.parameters[0] * vertex.state[0]), 0.5, 1e-9);
  }
}

TEST(Bifurcations, OfTheExtendedLorenz84Model) {
  const auto found = found_in(
      "flow X=-Y^2-Z^2-X/4+F/4-0.987*U^2; Y=X*Y-X*Z-Y+0.25; Z=X*Y+X*Z-Z; U=-1.04*U+0.987*U*X+T "
      "| F=2 T=0.04 | X=1 Y=0 Z=0 U=0",
      "F=1:3:2 T=0.001:0.1:2");
  expect_bifurcation(found, "double_hopf", {2.53322111, 0.026273943});
  const auto takens = *std::ranges::find(found.points, "bogdanov_takens", &BifurcationPoint::type);
  EXPECT_NEAR(std::abs(takens.coefficient), 0.21442, 1e-5);
  EXPECT_NEAR(takens.second_coefficient / takens.coefficient, 0.60651 / 0.21442, 1e-4);
}

TEST(Bifurcations, ACuspHasItsCubicCoefficient) {
  // On the centre manifold y = x^2, so the cubic term is 2 - 5.
  expect_bifurcation(
      found_in("flow x=a+b*x+2*x*y-5*x^3; y=x^2-y | a=0 b=0 | x=1 y=1", "a=-1:1.1:2 b=-1:2:2"),
      "cusp", {0, 0}, -3);
}

TEST(Equilibria, AreWrittenWithNanForTheEigenvalueOfAConservedQuantity) {
  const Study study = study_from("flow +S=I-3*S*I; +I=3*S*I-I | | S=0.9 I=0.1");
  const TemporaryFolder folder;
  write_equilibria(folder / "sis.h5", false, study, find_equilibria(study).found);
  EXPECT_THAT(ResultFile::open(folder / "sis.h5").read_whole("eigenvalue_real"),
              testing::ElementsAre(testing::DoubleNear(-2, 1e-9), testing::IsNan(),
                                   testing::DoubleNear(2, 1e-9), testing::IsNan()));
}

TEST(Equilibria, HaveASmallResidualEvenWhereTheSlopeIsHuge) {
  const auto all = find_equilibria(
      study_from("flow x=-x+0.15*(1-x)*exp(y); y=-1.74*y+7.06*0.15*(1-x)*exp(y) | | x=0.4 y=0.4"));
  ASSERT_EQ(all.found.size(), 1);
  EXPECT_NEAR(all.found[0].state[1], 3.169478, 1e-6);
}

Strings types_of(const Equilibria& all) {
  Strings types;
  for (const auto& each : all.found)
    types.push_back(equilibrium_type_names()[static_cast<std::size_t>(each.type)]);
  return types;
}

TEST(Equilibria, IncludeBoundaryAndUnstableOnes) {
  const auto generalist = find_equilibria(study_from("allee-generalist"));
  EXPECT_EQ(types_of(generalist),
            (Strings{"saddle", "stable_node", "unstable_node", "saddle", "stable_node", "saddle"}));
  EXPECT_NEAR(generalist.found.at(3).state[0], 0.363161, 1e-6);
  const auto leslie = find_equilibria(study_from("leslie-gower", "k=0"));
  EXPECT_NEAR(leslie.found.at(2).state[0], 1.061538, 1e-6);
  EXPECT_EQ(types_of(leslie).at(2), "saddle");
  const auto controlled = find_equilibria(study_from("fear-exponential")).found.at(2);
  EXPECT_LT(std::abs(controlled.eigenvalues[0] - Complex(0.0538703, 0.060104)), 1e-6);
  EXPECT_EQ(
      find_equilibria(study_from("flow x=x-x^3; y=y-y^3; z=z-z^3 | | x=1 y=1 z=1")).found.size(),
      27);
  EXPECT_EQ(types_of(find_equilibria(study_from("flow x=x*(1-y); y=y*(x-1) | | x=2 y=1"))),
            (Strings{"saddle", "non_hyperbolic"}));
  EXPECT_EQ(find_equilibria(study_from("map +x=2.5*x*(1-x/1e9) | | x=1e7")).found.size(), 2);
}

TEST(Equilibria, ControllabilityRank) {
  const Study study = study_from("fear", "b=25");
  const VectorXd interior = find_equilibria(study).found.at(0).state;
  EXPECT_EQ(controllability_rank(study, interior, 1), 0);  // b
  EXPECT_EQ(controllability_rank(study, interior, 2), 2);  // c
}

}  // namespace
}  // namespace lyapscan::test
