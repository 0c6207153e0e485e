// Against closed forms, published values and AUTO-07p.
#include <gmock/gmock.h>

#include <numbers>
#include <set>

#include "analysis/continuation/windows.hpp"
#include "tests/support/random_models.hpp"
#include "tests/support/special_points.hpp"

namespace lyapscan::test {
namespace {

constexpr const char* kBautin =
    "flow x=x*(m+b*(x^2+y^2)-(x^2+y^2)^2)-y; y=y*(m+b*(x^2+y^2)-(x^2+y^2)^2)+x | m=0 b=1 | x=1 y=0";

// With no seeds from a scan.
Bifurcations from_hopf_points(const std::string& model, const std::string& changes,
                              int period = 1) {
  const Study study = study_from(model, changes + " transient=100 duration=400");
  Bifurcations found =
      find_bifurcations(study, {.period = period, .cycles = true, .scan_points = 0});
  EXPECT_THAT(found.warnings, testing::Each(testing::HasSubstr("is conserved"))) << model;
  return found;
}

auto near_each(const std::vector<double>& expected, double tolerance) {
  return testing::Pointwise(testing::DoubleNear(tolerance), expected);
}

std::vector<Vertex> vertices_of(const Bifurcations& found, const std::string& type) {
  std::vector<Vertex> all;
  for (const auto& curve : found.curves) {
    if (curve.type == type) all.insert(all.end(), curve.vertices.begin(), curve.vertices.end());
  }
  EXPECT_GT(all.size(), 10) << type;
  return all;
}

TEST(Cycles, RosslerDoublesAsInAuto07p) {
  const auto found =
      find_bifurcations(study_from("rossler", "c=2.5:4.15:2"), {.period = 4, .cycles = true});
  EXPECT_THAT(places_of(found, "cycle_flip"), near_each({2.832445027, 3.837358, 4.124215}, 1e-6));
  const Vertex last = std::ranges::min(vertices_of(found, "cycle"), {}, &Vertex::parameters);
  EXPECT_NEAR(last.cycle_time, 5.748991183, 1e-8);
  EXPECT_NEAR(last.multipliers.at(1).real(), -0.769693642, 1e-7);
  EXPECT_NEAR(last.multipliers.at(2).real(), -5.1743e-6, 1e-10);
}

TEST(Cycles, HaveTheRadiusAndMultiplierOfTheirClosedForm) {
  const auto found = from_hopf_points(kBautin, "m=-0.5:0.5:2");
  EXPECT_THAT(places_of(found, "cycle_fold"), near_each({-0.25}, 1e-9));
  for (const Vertex& at : vertices_of(found, "cycle")) {
    const double square = at.highest[0] * at.highest[0];
    EXPECT_NEAR(at.parameters[0] + square - square * square, 0, 2e-6);
    const double growth = 2 * square * (1 - 2 * square) * at.cycle_time;
    EXPECT_NEAR(std::log(std::abs(at.multipliers[0] * at.multipliers[1])), growth, 1e-4);
    EXPECT_TRUE(at.stable == (growth < 0) || std::abs(growth) < 1e-3);
  }
  for (const Vertex& at :
       vertices_of(from_hopf_points(kBautin, "m=-0.5:0.5:2 b=-1:1.2:2"), "cycle_fold"))
    EXPECT_NEAR(at.parameters[0], -at.parameters[1] * at.parameters[1] / 4, 1e-9);
}

TEST(Cycles, ATorusAndItsCurve) {
  const std::string model =
      "flow x=(m-a)*x-y+x*w; y=x+(m-a)*y+y*w; w=m*w-x^2-y^2-w^2 | m=0.6 a=1 | x=0.1 y=0 w=0.5";
  EXPECT_THAT(places_of(from_hopf_points(model, "m=0.3:0.8:2"), "torus"),
              near_each({2.0 / 3}, 1e-8));
  for (const Vertex& at : vertices_of(from_hopf_points(model, "m=0.3:0.8:2 a=0.9:1.1:2"), "torus"))
    EXPECT_NEAR(at.parameters[0], 2 * at.parameters[1] / 3, 1e-8);
}

TEST(Cycles, AnUnstableOneIsFoundThroughTheInitialState) {
  const auto found =
      from_hopf_points("lorenz", "rho=28:28.5:2 x=-13.7636106821342 y=-19.5787519424518 z=27");
  const Vertex at = std::ranges::min(vertices_of(found, "cycle"), {}, &Vertex::parameters);
  EXPECT_NEAR(at.cycle_time, 1.558652210716, 1e-9);
  EXPECT_NEAR(at.multipliers.at(0).real(), 4.7129473, 1e-6);
  EXPECT_NEAR(at.multipliers.at(2).real() / 1.190005e-10, 1, 1e-6);
  EXPECT_FALSE(at.stable);
}

TEST(Cycles, EndNearAHomoclinicLoopButNotOnACanard) {
  EXPECT_THAT(places_of(from_hopf_points("lorenz", "rho=10:26:2"), "homoclinic"),
              near_each({13.926557, 13.926557}, 1e-6));
  EXPECT_THAT(places_of(from_hopf_points("allee-specialist", "eta=0.001:0.02:2"), "homoclinic"),
              near_each({0.0169912}, 1e-7));
  EXPECT_THAT(
      places_of(from_hopf_points("allee-specialist", "eta=0.0169905:0.016992:2"), "homoclinic"),
      near_each({0.0169912}, 1e-7));
  const auto canard =
      from_hopf_points("flow x=(y-x^3/3+x)/0.01; y=a-x | a=0.5 | x=1 y=0", "a=0:1.1:2");
  EXPECT_EQ(canard.points.size(), 1);
  // Van der Pol's period at mu = 10.
  EXPECT_NEAR(vertices_of(canard, "cycle").back().cycle_time, 1.907836957, 1e-7);
}

TEST(Cycles, TheHomoclinicCurveLeavesABogdanovTakensPoint) {
  const auto found = from_hopf_points("flow x=y; y=a+b*x+x^2-x*y | a=0 b=-0.5 | x=-0.4 y=0",
                                      "a=-0.6:0.3:2 b=-1:0.5:2");
  EXPECT_NEAR(found.points.at(0).coefficient * found.points.at(0).second_coefficient, -1, 1e-9);
  int near_the_point = 0;
  for (const Vertex& at : vertices_of(found, "homoclinic")) {
    const double b = at.parameters[1];
    EXPECT_NEAR(at.parameters[0] / (b * b), -6.0 / 25, 0.05 * std::abs(b) + 1e-4);
    near_the_point += b > -0.01 ? 1 : 0;
  }
  EXPECT_GT(near_the_point, 0);
}

TEST(Cycles, KeepTheirDeepDips) {
  const auto found = from_hopf_points(
      "flow +x=x*(1-x/K)-x*y/(1+x); +y=x*y/(1+x)-0.3*y | K=3 | x=1 y=1", "K=1:40:2");
  const Vertex last = vertices_of(found, "cycle").back();
  EXPECT_EQ(last.parameters[0], 40);
  EXPECT_THAT(last.lowest[0], testing::AllOf(testing::Gt(0), testing::Lt(1e-30)));
}

TEST(Cycles, OfAForcedFlowAreSeededByAScan) {
  const Study study = study_from("flow x=y; y=-0.3*y+x-x^3+g*cos(w*t) | g=0.28 w=1.2 | x=1 y=0",
                                 "w=1.15:1.3:2 transient=300 duration=600");
  const auto found = find_bifurcations(study, {.period = 2, .cycles = true});
  for (const auto& curve : found.curves) {
    for (const Vertex& at : curve.vertices)
      EXPECT_NEAR(at.cycle_time * at.parameters[0] / curve.period, 2 * std::numbers::pi, 1e-9);
  }
  // The scan's multipliers come from another method.
  ASSERT_THAT(places_of(found, "cycle_flip"), testing::Not(testing::IsEmpty()));
  const auto flip = *std::ranges::find(found.points, 1, &BifurcationPoint::period);
  const Vertex at = std::ranges::min(vertices_of(found, "cycle"), {}, [](const Vertex& each) {
    return std::abs(std::abs(each.multipliers[0]) - 0.8);
  });
  Study one = study;
  one.inputs = {0.28, at.parameters[0], at.state[0], at.state[1]};
  one.axes.clear();
  EXPECT_NEAR(std::exp(cell_of(one).exponent(0) * at.cycle_time), std::abs(at.multipliers[0]),
              1e-5);
  EXPECT_NEAR(flip.at.multipliers[0].real(), -1, 1e-6);
}

TEST(Cycles, AreRefusedWhereTheFlowIsNotSmooth) {
  EXPECT_THAT(refusal_of([] { from_hopf_points("flow x=if(x<a,1,-x) | a=1 | x=0", "a=0:1:2"); }),
              testing::HasSubstr("switches"));
}

// Henon's 2-cycle flips at a = (5 + 5 b^2 - 6 b)/4, and its 3-cycle is born at 7 (1 + b^2)/4 - 5
// b/2.
TEST(Windows, OfAScanAreOutlined) {
  const Study study =
      study_from("henon", "a=1:2:240 b=-0.1:0.1:12 transient=1000 duration=1000 extend=1");
  const Windows windows(study, results_of(study));
  std::set<std::string> checked;
  for (const auto& curve : find_bifurcations(study, {.period = 3, .seeds = &windows}).curves) {
    const std::string kind = fmt::format("{} {}", curve.type, curve.period);
    if (kind != "flip 2" && kind != "fold 3") continue;
    EXPECT_TRUE(checked.insert(kind).second) << kind;
    for (const Vertex& at : curve.vertices) {
      const double b = at.parameters[1];
      EXPECT_NEAR(at.parameters[0],
                  kind == "flip 2" ? (5 + 5 * b * b - 6 * b) / 4 : 7 * (1 + b * b) / 4 + 2.5 * b,
                  1e-8);
    }
  }
  EXPECT_EQ(checked.size(), 2);
}

TEST(Windows, ANarrowTongueHasBothEdgesToTheEnd) {
  const Study study = study_from("map x=x+W-K/(2*pi)*sin(2*pi*x) | W=0.3 K=1 | x=0.1 | x=1",
                                 "W=0.23:0.43:40 K=0:1:20 transient=1000 duration=1000");
  const Windows windows(study, results_of(study));
  std::vector<double> edges;
  for (const auto& curve : find_bifurcations(study, {.period = 4, .seeds = &windows}).curves) {
    for (const Vertex* end : {&curve.vertices.front(), &curve.vertices.back()}) {
      if (curve.period == 4 && end->parameters[1] == 1) edges.push_back(end->parameters[0]);
    }
  }
  ASSERT_EQ(edges.size(), 2);
  EXPECT_NEAR(std::ranges::min(edges), 0.27621, 1e-5);
}

TEST(EigenvaluesOfAProduct, SurviveAnySpread) {
  for_all(50, [] {
    const auto n = static_cast<int>(any_between(1, 5.9));
    const auto any_frame = [&] {
      MatrixXd matrix = MatrixXd::NullaryExpr(n, n, [] { return any_between(-1, 1); });
      return orthogonal_factor(matrix);
    };
    const MatrixXd first = any_frame();
    MatrixXd before = first;
    const VectorXd logs = VectorXd::LinSpaced(n, any_between(0, 1), -any_between(0.1, 3));
    std::vector<MatrixXd> factors;
    for (int k = 0; k < 40; ++k) {
      const MatrixXd after = k == 39 ? first : any_frame();
      factors.emplace_back(after * logs.array().exp().matrix().asDiagonal() * before.transpose());
      before = after;
    }
    auto found = log_eigenvalues_of_product(factors);
    std::ranges::sort(found, std::greater(), [](Complex log) { return log.real(); });
    for (int i = 0; i < n; ++i) RC_ASSERT(std::abs(found[i] - 40 * logs[i]) < 1e-7);
  });
}

}  // namespace
}  // namespace lyapscan::test
