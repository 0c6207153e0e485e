// Branch switching, impulses and the check against a scan. The expected values are closed forms.
#include <gmock/gmock.h>

#include <numbers>
#include <set>

#include "analysis/continuation/scan_check.hpp"
#include "tests/support/random_models.hpp"
#include "tests/support/special_points.hpp"

namespace lyapscan::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

Bifurcations diagram_of(const std::string& model, const std::string& changes,
                        const BifurcationSearch& search) {
  Bifurcations found = find_bifurcations(study_from(model, changes), search);
  EXPECT_THAT(found.warnings, testing::IsEmpty()) << model << " " << changes;
  return found;
}

// Expects a single curve of this type and period, on which `residual` of the parameters vanishes.
void expect_one_curve(const Bifurcations& found, const std::string& type, int period,
                      const std::function<double(double, double)>& residual, double tolerance) {
  int count = 0;
  for (const auto& curve : found.curves) {
    if (curve.type != type || curve.period != period) continue;
    ++count;
    EXPECT_GT(curve.vertices.size(), 10);
    for (const Vertex& at : curve.vertices)
      EXPECT_NEAR(residual(at.parameters[0], at.parameters[1]), 0, tolerance) << type;
  }
  EXPECT_EQ(count, 1) << type;
}

// The unit circle, with z = 0, loses its stability at a = b^2 to cycles on which z is constant.
constexpr const char* kBrokenCircle =
    "flow x=x*(1-x^2-y^2)-y; y=y*(1-x^2-y^2)+x; z=(a-b^2+x)*sin(z)-z^3 | a=0 b=0.5 | x=1 y=0 z=0.1";

TEST(Switching, ASymmetryOfCyclesBreaksOnACurve) {
  const std::string run = " transient=100 duration=200";
  const auto line = diagram_of(kBrokenCircle, "a=0:0.6:2" + run, {.cycles = true});
  EXPECT_THAT(places_of(line, "cycle_crossing"), ElementsAre(DoubleNear(0.25, 1e-7)));
  std::set<int> signs;
  for (const auto& curve : line.curves) {
    for (const Vertex& at : curve.vertices) {
      if (at.cycle_time > 0 && at.stable && at.parameters[0] == 0.6)
        signs.insert(at.state[2] > 0 ? 1 : -1);
    }
  }
  EXPECT_THAT(signs, ElementsAre(-1, 1));
  expect_one_curve(
      diagram_of(kBrokenCircle, "a=0:0.6:2 b=0.2:1:2" + run, {.cycles = true, .scan_points = 12}),
      "cycle_crossing", 1, [](double a, double b) { return a - b * b; }, 1e-6);
}

// The values come from shooting with SciPy. Each asymmetric branch turns back at its pitchfork.
TEST(Switching, ABrokenSymmetryIsNoFold) {
  const std::string model = "flow x=v; v=-0.2*v-x-x^3+F*cos(t) | F=2 | x=0.3 v=0.1";
  for (const char* range : {"F=0:12:2", "F=2:4:2", "F=10:13:2"}) {
    const auto found = find_bifurcations(study_from(model, range), {.cycles = true});
    const auto crossings = places_of(found, "cycle_crossing");
    EXPECT_THAT(crossings, testing::Contains(testing::AnyOf(DoubleNear(2.71579848, 1e-6),
                                                            DoubleNear(10.98677098, 1e-6))));
    for (const double crossing : crossings)
      EXPECT_THAT(places_of(found, "cycle_fold"),
                  testing::Not(testing::Contains(DoubleNear(crossing, 1e-3))));
  }
}

// The mean of the seasonal prey alone is K, so the predator invades at c K = 1.
constexpr const char* kSeasonalPrey =
    "flow +x=x*(1+0.6*sin(t)-x/K-y); +y=y*(c*x-1-y) | c=2 K=0.8 | x=0.5 y=0.2";

TEST(Switching, ASpeciesInvadesACycle) {
  const auto line = diagram_of(kSeasonalPrey, "c=0.5:2:2", {.cycles = true});
  EXPECT_THAT(places_of(line, "cycle_crossing"), ElementsAre(DoubleNear(1.25, 1e-7)));
  expect_one_curve(
      diagram_of(kSeasonalPrey, "c=0.5:2:2 K=0.3:2:2", {.cycles = true, .scan_points = 12}),
      "cycle_crossing", 1, [](double c, double capacity) { return c * capacity - 1; }, 1e-7);
}

// Two equal logistic patches share a 2-cycle with the multiplier 4 + 2 r - r^2, which a difference
// between them has times (1 - 2 m)^2. That cycle moves with r, and no species is absent on it.
TEST(Switching, ACycleOfTwoPatchesLosesItsSymmetry) {
  const auto found = diagram_of(
      "map x=(1-m)*r*x*(1-x)+m*r*y*(1-y); y=(1-m)*r*y*(1-y)+m*r*x*(1-x) | r=3.1 m=0 | x=0.5 y=0.52",
      "r=3.02:3.08:2 m=-0.1:-0.001:2", {.period = 2, .scan_points = 0});
  expect_one_curve(
      found, "pitchfork", 2,
      [](double r, double m) { return (4 + 2 * r - r * r) * std::pow(1 - 2 * m, 2) - 1; }, 1e-7);
}

// The origin is a cycle of period 1. Its multipliers are exp(a +- i w), on the circle at a = 0.
TEST(Resonances, AreMarkedOnATorusCurve) {
  const auto found = diagram_of(
      "flow x=a*x-w*y-x*(x^2+y^2)*(2+sin(2*pi*t)); y=w*x+a*y-y*(x^2+y^2) | a=0 w=1 | x=0.1 y=0",
      "w=1:2.6:2 a=-0.5:0.4:2 transient=100 duration=100", {.cycles = true, .scan_points = 8});
  expect_one_curve(found, "torus", 1, [](double /*w*/, double a) { return a; }, 1e-7);
  EXPECT_THAT(places_of(found, "resonance_1_4"),
              ElementsAre(DoubleNear(std::numbers::pi / 2, 1e-7)));
  EXPECT_THAT(places_of(found, "resonance_1_3"),
              ElementsAre(DoubleNear(2 * std::numbers::pi / 3, 1e-7)));
}

// The origin is the only equilibrium that attracts for a < b^2, and nothing attracts beyond.
TEST(ScanCheck, ReportsTheEdgesThatNoCurveExplains) {
  const Study study =
      study_from("map x=(1+a-b^2)*x | a=0 b=0 | x=0.1", "a=-0.2:0.5:20 b=0:0.6:20 duration=20000");
  const Windows windows(study, results_of(study));
  struct Lost : Follower {
    Fate probe(const Departure& /*departure*/) override { return Fate::kEnds; }
  } lost;
  const auto follower_of = [&](int /*period*/, double /*time*/) { return &lost; };

  Bifurcations empty;
  check_against_scan(study, windows, follower_of, empty);
  ASSERT_TRUE(empty.check);
  const ScanCheck check = empty.check.value_or(ScanCheck());
  EXPECT_GE(check.count(EdgeReason::kUnexplained), 20);
  for (const auto& edge : check.edges)
    EXPECT_NEAR(edge.parameters[0], std::pow(edge.parameters[1], 2), 0.06);
  EXPECT_THAT(empty.warnings, ElementsAre(HasSubstr("may be incomplete")));
}

// The logistic 3-cycle is born at 1 + sqrt(8). It is too hard to find for the search along lines,
// which takes no period but 1 when it is given a scan.
TEST(ScanCheck, SeedsACurveFromAnEdge) {
  const Study study = study_from("map x=(a+b)*x*(1-x) | a=3 b=0 | x=0.3",
                                 "a=3.81:3.84:30 b=0:0.01:10 transient=2000 duration=2000");
  const Windows windows(study, results_of(study));
  const auto found = find_bifurcations(study, {.period = 3, .seeds = &windows});
  expect_one_curve(
      found, "fold", 3, [](double a, double b) { return a + b - 1 - std::sqrt(8); }, 1e-9);
  EXPECT_EQ(found.check.value_or(ScanCheck()).count(EdgeReason::kUnexplained), 0);
}

// Both wells are stable all over the range. The orbit changes wells where the ridge passes its
// start.
TEST(ScanCheck, KnowsAJumpToAnotherAttractor) {
  const auto check = diagram_of("flow x=-(x+1)*(x-a)*(x-1) | a=0 | x=0.1", "a=-0.5:0.5:2", {})
                         .check.value_or(ScanCheck());
  ASSERT_EQ(check.edges.size(), 1);
  EXPECT_EQ(check.edges[0].reason, EdgeReason::kJump);
  EXPECT_NEAR(check.edges[0].parameters[0], 0.1, 0.01);
}

TEST(ScanCheck, AZoomedWindowHasTheCurvesOfTheWideOne) {
  const std::string model = "map x=1-a*x^2+y; y=b*x | a=1 b=0.3 | x=0 y=0";
  const BifurcationSearch search = {.period = 4, .scan_points = 0};
  const auto wide = find_bifurcations(study_from(model, "a=0:2:2 b=-0.5:0.5:2"), search);
  for_all(5, [&] {
    const double a = any_between(0.2, 1.6), b = any_between(-0.4, 0.2), size = 0.2;
    const auto zoomed = find_bifurcations(
        study_from(model, fmt::format("a={}:{}:2 b={}:{}:2", a, a + size, b, b + size)), search);
    for (const auto& curve : wide.curves) {
      for (const Vertex& at : curve.vertices) {
        const Eigen::Vector2d place(at.parameters[0], at.parameters[1]);
        if (((place - Eigen::Vector2d(a, b)).array() / size - 0.5).abs().maxCoeff() > 0.49)
          continue;
        RC_ASSERT(std::ranges::any_of(zoomed.curves, [&](const BifurcationCurve& own) {
          return own.type == curve.type && own.period == curve.period &&
                 std::ranges::any_of(own.vertices, [&](const Vertex& each) {
                   return (Eigen::Vector2d(each.parameters[0], each.parameters[1]) - place).norm() <
                          1e-3;
                 });
        }));
      }
    }
  });
}

}  // namespace
}  // namespace lyapscan::test
