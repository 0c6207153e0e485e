// The equilibria of models with delays, against closed forms and equivalent models.
#include <gmock/gmock.h>

#include <numbers>

#include "analysis/continuation/bifurcations.hpp"
#include "tests/support/random_models.hpp"

namespace lyapscan::test {
namespace {

using std::numbers::pi;

std::vector<BifurcationPoint> points_of(const std::string& type, const std::string& model,
                                        const std::string& changes) {
  std::vector<BifurcationPoint> points = find_bifurcations(study_from(model, changes)).points;
  std::erase_if(points, [&](const BifurcationPoint& each) { return each.type != type; });
  return points;
}

TEST(DelayBifurcations, HutchinsonHasEveryHopfPointAndTheKnownAmplitude) {
  const auto points = points_of("hopf", "hutchinson", "r=1 tau=0:70:2");
  ASSERT_EQ(points.size(), 11);
  for (int k = 0; k < 11; ++k) EXPECT_NEAR(points[k].at.parameters[0], pi / 2 + 2 * pi * k, 1e-8);
  // The cycle's squared amplitude is 40 e/(3 pi - 2) at a distance e from the first point.
  const double speed = 1 / (1 + pi * pi / 4);  // of the root's real part
  EXPECT_NEAR(-4 * speed / points[0].coefficient, 40 / (3 * pi - 2), 1e-8);
  EXPECT_EQ(points[0].criticality, "supercritical");
}

TEST(DelayBifurcations, AnyScalarEquationHasItsCriticalDelay) {
  for_all(8, [] {
    const double b = any_between(0.5, 20), a = b * any_between(-0.8, 0.8);
    const double critical = std::acos(-a / b) / std::sqrt(b * b - a * a);
    const auto points = points_of("hopf", "flow x=-a*x-b*atan(delay(x,k)) | a=1 b=1 k=1 | x=0.1",
                                  fmt::format("a={} b={} k=0:{}:2", a, b, 1.7 * critical));
    RC_ASSERT(points.size() == 1U);
    RC_ASSERT(std::abs(points[0].at.parameters[0] / critical - 1) < 1e-8);
  });
}

TEST(DelayBifurcations, AHopfCurveReachesADelayOfZero) {
  const Bifurcations found = find_bifurcations(study_from("gestation", "tau=0:0.5:2 K=2:4:2"));
  EXPECT_THAT(found.warnings, testing::IsEmpty());
  ASSERT_EQ(found.curves.size(), 1);
  const Vertex end = std::ranges::min(found.curves[0].vertices, {}, &Vertex::parameters);
  EXPECT_EQ(end.parameters[0], 0);
  EXPECT_NEAR(end.parameters[1], 10.0 / 3, 1e-8);  // the paradox of enrichment, without a delay
}

TEST(DelayBifurcations, HutchinsonsHopfCurveIsAHyperbola) {
  const Bifurcations found = find_bifurcations(study_from("hutchinson-plane"));
  ASSERT_EQ(found.curves.size(), 1);
  EXPECT_GT(found.curves[0].vertices.size(), 50);
  for (const Vertex& at : found.curves[0].vertices)
    EXPECT_NEAR(at.parameters[0] * at.parameters[1], pi / 2, 1e-9);
}

TEST(DelayBifurcations, OfAPredatorAndItsPreyWithTwoDelays) {
  const std::string model =
      "flow +x=2.65*x*(1-delay(x,u)/898)-0.02475*x/(1+0.02475*0.0437*x)*y; "
      "+y=y*(0.215*delay(0.02475*x/(1+0.02475*0.0437*x),v)-1.06) | u=0 v=0 | x=30 y=5.83";
  const auto points = points_of("hopf", model, "v=0:1:2");
  ASSERT_EQ(points.size(), 1);
  EXPECT_NEAR(points[0].at.parameters[0], 0.21755262, 1e-8);
  EXPECT_NEAR(std::abs(points[0].eigenvalues[0].imag()), 1.23451111, 1e-8);
  // The prey alone is Hutchinson's equation, and oscillates first.
  const auto others = points_of("hopf", model, "u=0:1:2");
  ASSERT_EQ(others.size(), 2);
  EXPECT_NEAR(others[0].at.parameters[0], pi / 2 / 2.65, 1e-9);
  EXPECT_NEAR(others[1].at.parameters[0], 0.61667559, 1e-8);
}

TEST(DelayBifurcations, OfTheRickerMapWithALag) {
  for (const int lag : {1, 2, 7}) {
    const auto points =
        points_of("neimark_sacker", "map +x=x*exp(r*(1-delay(x,k))) | r=1 k=1 | x=1",
                  fmt::format("k={} r=0.05:1.1:2", lag));
    ASSERT_FALSE(points.empty());
    EXPECT_NEAR(points[0].at.parameters[0], 2 * std::cos(lag * pi / (2 * lag + 1)), 1e-9);
  }
}

// The unit eigenvector of the written-out map has two entries, so its squared length differs.
TEST(DelayBifurcations, AMapHasTheCoefficientsOfTheSameMapWrittenOut) {
  for (const auto& [type, axis] :
       {std::pair{"flip", "a=-2:-0.5:2"}, {"neimark_sacker", "b=-1.5:-0.5:2"}}) {
    const auto lagged = points_of(
        type, "map x=a*x+b*delay(x,1)+x*delay(x,1)-x^3/2+x^2/3 | a=0.3 b=0.2 | x=0", axis);
    const auto plain =
        points_of(type, "map x=a*x+b*y+x*y-x^3/2+x^2/3; y=x | a=0.3 b=0.2 | x=0 y=0", axis);
    const auto at_zero = [](const auto& each) { return each.at.state.norm() < 1e-9; };
    ASSERT_EQ(std::ranges::count_if(lagged, at_zero), 1) << type;
    EXPECT_NEAR(std::ranges::find_if(lagged, at_zero)->coefficient,
                2 * std::ranges::find_if(plain, at_zero)->coefficient, 1e-8);
  }
}

// With x(t - 1) expanded in derivatives, x' = x - x(t - 1) + x^2/2 is x'' = x^2 + (2/3) x x'.
TEST(DelayBifurcations, OneVariableCanHaveABogdanovTakensPointAndACusp) {
  const auto takens =
      points_of("bogdanov_takens", "flow x=m+a*(x-delay(x,1))+x^2/2 | m=0 a=0 | x=0.1",
                "m=-0.3:0.4:2 a=0.7:1.4:2");
  ASSERT_EQ(takens.size(), 1);
  EXPECT_NEAR(takens[0].at.parameters[1], 1, 1e-6);
  EXPECT_NEAR(takens[0].coefficient, 1, 1e-5);
  EXPECT_NEAR(takens[0].second_coefficient, 2.0 / 3, 1e-5);
  // To leading order x(t - 1) is x - x', so 2 x' = -x^3/3.
  const auto cusps = points_of("cusp", "flow x=m-x+a*tanh(delay(x,1)) | m=0 a=0 | x=0.1",
                               "m=-0.3:0.4:2 a=0.5:2:2");
  ASSERT_EQ(cusps.size(), 1);
  EXPECT_NEAR(cusps[0].coefficient, -1.0 / 6, 1e-6);
}

TEST(DelayBifurcations, AConservedTotalChangesNoHopfPoint) {
  const std::string gain = "x*(1-delay(x,k))*(1+y/4)";
  const auto whole =
      points_of("hopf", fmt::format("flow x={0}; y=-{0} | k=1 | x=0.5 y=2.5", gain), "k=0:2:2");
  const auto reduced =
      points_of("hopf", "flow x=x*(1-delay(x,k))*(1+(3-x)/4) | k=1 | x=0.5", "k=0:2:2");
  ASSERT_EQ(whole.size(), 1);
  ASSERT_EQ(reduced.size(), 1);
  EXPECT_NEAR(whole[0].at.parameters[0], pi / 3, 1e-9);
  EXPECT_NEAR(2 * whole[0].coefficient, reduced[0].coefficient, 1e-8);
}

// At the positive equilibrium the equation is z + 1 + (ln P - 1) exp(-z tau) = 0.
TEST(DelayBifurcations, NoCycleIsBornFromAnExtinctPopulation) {
  const auto points =
      points_of("hopf", "flow +N=P*delay(N,k)*exp(-delay(N,k))-N | P=20 k=1 | N=1", "k=0:4:2");
  const double b = std::log(20) - 1;
  ASSERT_EQ(points.size(), 1);
  EXPECT_NEAR(points[0].at.parameters[0], std::acos(-1 / b) / std::sqrt(b * b - 1), 1e-9);
}

TEST(DelayBifurcations, ARootThatASymmetryDoublesGivesNoDoubleHopfPoints) {
  const std::string ring =
      "flow x=-atan(delay(x,k))+m*(y+z-2*x); y=-atan(delay(y,k))+m*(x+z-2*y); "
      "z=-atan(delay(z,k))+m*(x+y-2*z) | k=1 m=0.1 | x=0.1 y=0.2 z=0.3";
  const Bifurcations found = find_bifurcations(study_from(ring, "k=1.5:2.2:2 m=0.08:0.1:2"));
  EXPECT_EQ(found.curves.size(), 2);
  EXPECT_THAT(found.points, testing::IsEmpty());
}

TEST(DelayBifurcations, SayWhatCannotBeFollowed) {
  const auto refusal = [](const std::string& model, const std::string& changes, int period = 1) {
    return refusal_of([&] { find_bifurcations(study_from(model, changes), {.period = period}); });
  };
  const std::string ricker = "map +x=x*exp(r*(1-delay(x,k))) | r=1 k=1 | x=1";
  EXPECT_THAT(refusal(ricker, "k=0:3:4"), testing::HasSubstr("cannot be followed along k"));
  EXPECT_THAT(refusal(ricker, "r=0:3:4", 2), testing::HasSubstr("following cycles is not"));
  EXPECT_THAT(refusal("flow x=1-delay(x,k); y=a*(x-delay(x,k)) | k=1 a=0 | x=1 y=0", "a=0:2:2"),
              testing::HasSubstr("y is conserved only together with an integral"));
  EXPECT_THAT(find_bifurcations(study_from("hutchinson", "r=1 tau=300:400:2")).warnings,
              testing::IsSupersetOf(
                  {testing::HasSubstr("spans too many"), testing::HasSubstr("is not checked")}));
}

}  // namespace
}  // namespace lyapscan::test
