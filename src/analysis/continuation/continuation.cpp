#include "analysis/continuation/continuation.hpp"

#include <algorithm>

#include "analysis/continuation/path.hpp"
#include "base/random.hpp"

namespace lyapscan {
namespace {

constexpr double kLongestStep = 0.005;
constexpr double kOnCurve = 2e-4;  // well above a chord's distance from its arc

VectorXd solve_bordered(const MatrixXd& jacobian, const VectorXd& border, const VectorXd& value,
                        double last) {
  MatrixXd matrix(jacobian.cols(), jacobian.cols());
  matrix << jacobian, border.transpose();
  VectorXd right(jacobian.cols());
  right << value, last;
  // Equations come in any units, which would mislead the pivoting.
  for (Eigen::Index i = 0; i < jacobian.rows(); ++i) {
    const double size = matrix.row(i).cwiseAbs().maxCoeff();
    matrix.row(i) /= size;
    right[i] /= size;
  }
  solve_in_place(matrix, right);
  return right;
}

struct CurvePoint {
  VectorXd u, tangent = {};

  VectorXd& unknowns() { return u; }
  [[nodiscard]] const VectorXd& unknowns() const { return u; }
};

class ImplicitPath : public SolutionPath<CurvePoint> {
 public:
  explicit ImplicitPath(const ImplicitCurve& curve) : SolutionPath(kLimits), curve_(curve) {}

 private:
  // Points are cheap and accurate to rounding here, so the steps are short and the limits tight.
  static constexpr PathLimits kLimits = {.first_step = kLongestStep / 16,
                                         .shortest_step = 1e-10,
                                         .tiny_step = kLongestStep / 50,
                                         .most_tiny_steps = 1000,
                                         .most_correction = 0.1,
                                         .noise = 1e-9,
                                         .most_turn = 0.063,
                                         .resolution = 1e-13,
                                         .most_middle_correction = 0.05,
                                         .longest_chord = INFINITY};

  [[nodiscard]] std::optional<CurvePoint> project(CurvePoint guess) const override {
    auto u = curve_.correct(std::move(guess.u), guess.tangent);
    if (!u) return std::nullopt;
    return CurvePoint{std::move(*u), std::move(guess.tangent)};
  }
  void orient(CurvePoint& point) const override {
    point.tangent = curve_.tangent(point.u, point.tangent);
  }
  [[nodiscard]] double inner(const CurvePoint& /*at*/, const VectorXd& a,
                             const VectorXd& b) const override {
    return a.dot(b);
  }
  [[nodiscard]] double longest_step(const CurvePoint& /*from*/) const override {
    return kLongestStep;
  }

  const ImplicitCurve& curve_;
};

// Extends `traced` from its last point. Returns true if it came back to that point.
bool extend(const ImplicitCurve& curve, const VectorXd& tangent, TracedCurve& traced) {
  constexpr std::size_t kMostPoints = 40'000;
  constexpr double kClosed = 0.02;  // of the step: above its chord's distance from its arc
  auto& points = traced.points;
  const VectorXd start = points.back();
  double travelled = 0;
  bool closed = false;
  const auto fail = [&](const char* why) {
    traced.failures.push_back({points.back(), why});
    return false;
  };
  const auto visit = [&](const CurvePoint& from, const CurvePoint& to) {
    if (!curve.wanted(to.u, from.u)) {
      const auto edges = curve.changes(
          from.u, to.u, [&](const VectorXd& u) { return curve.wanted(u, from.u) ? 0 : 1; });
      if (!edges.empty() && edges[0].first != from.u) points.push_back(edges[0].first);
      traced.exits.emplace_back(points.back(), to.u);
      return false;
    }
    const double step = (to.u - from.u).norm();
    travelled += step;
    closed =
        travelled > 4 * kLongestStep && distance_to_segment(start, from.u, to.u) < kClosed * step;
    points.push_back(closed ? start : to.u);
    if (points.size() >= kMostPoints) return fail("it goes on for more steps than allowed");
    return !closed;
  };
  const Halt halt = ImplicitPath(curve).walk({start, tangent}, visit);
  if (halt == Halt::kCorner) fail("it has a corner, or meets another curve");
  if (halt == Halt::kNoSolution) fail("the equations are singular, undefined or not smooth there");
  if (halt == Halt::kTinySteps) fail("it is lost in rounding, and allows only tiny steps");
  return closed;
}

}  // namespace

double distance_to_segment(const VectorXd& u, const VectorXd& a, const VectorXd& b) {
  const double length = (b - a).squaredNorm();
  const double along = length > 0 ? std::clamp((u - a).dot(b - a) / length, 0.0, 1.0) : 0;
  return (a + along * (b - a) - u).norm();
}

VectorXd ImplicitCurve::newton_step(const VectorXd& value, const MatrixXd& jacobian,
                                    const VectorXd& normal) {
  return -solve_bordered(jacobian, normal, value, 0);
}

std::optional<VectorXd> ImplicitCurve::correct(VectorXd guess, const VectorXd& normal) const {
  constexpr int kIterations = 10;
  constexpr double kConverged = 1e-11;
  constexpr double kNoise = 1e-6;   // steps that stop shrinking below this are rounding
  constexpr double kStalled = 0.8;  // of the step before; even at a double root they halve
  double before = INFINITY;
  VectorXd value;
  MatrixXd jacobian;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    evaluate(guess, value, jacobian);
    if (value.isZero(0)) return guess;
    const VectorXd step = newton_step(value, jacobian, normal);
    if (!step.allFinite()) break;
    guess += step;
    const double size = step.norm();
    if (size < kConverged || (size < kNoise && size > kStalled * before)) return guess;
    before = size;
  }
  return std::nullopt;
}

VectorXd ImplicitCurve::tangent(const VectorXd& u, const VectorXd& hint) const {
  VectorXd value;
  MatrixXd jacobian;
  evaluate(u, value, jacobian);
  const VectorXd direction = solve_bordered(jacobian, hint, VectorXd::Zero(value.size()), 1);
  return direction.allFinite() ? direction.normalized() : hint;
}

VectorXd ImplicitCurve::tangent(const VectorXd& u) const {
  VectorXd hint(u.size());
  for (Eigen::Index i = 0; i < hint.size(); ++i) hint[i] = mix_fraction(1, i);
  const VectorXd direction = tangent(u, hint.normalized());
  return direction[u.size() - 1] < 0 ? -direction : direction;
}

std::vector<std::pair<VectorXd, VectorXd>> ImplicitCurve::changes(
    const VectorXd& a, const VectorXd& b, const Signature& signature) const {
  std::vector<std::pair<VectorXd, VectorXd>> found;
  for (const auto& [before, after] : ImplicitPath(*this).changes(
           {a}, {b}, [&](const CurvePoint& point) { return signature(point.u); }))
    found.emplace_back(before.u, after.u);
  return found;
}

bool TracedCurve::passes_through(const VectorXd& u) const {
  for (std::size_t i = 0; i < points.size(); ++i) {
    if ((points[i] - u).squaredNorm() > 4 * kLongestStep * kLongestStep) continue;
    if (distance_to_segment(u, points[i], points[std::min(i + 1, points.size() - 1)]) < kOnCurve)
      return true;
  }
  return false;
}

TracedCurve trace_curve(const ImplicitCurve& curve, const VectorXd& start) {
  const VectorXd tangent = curve.tangent(start);
  TracedCurve traced = {{start}, {}, {}};
  if (extend(curve, -tangent, traced)) return traced;
  std::reverse(traced.points.begin(), traced.points.end());
  extend(curve, tangent, traced);
  return traced;
}

TracedCurve trace_onwards(const ImplicitCurve& curve, const VectorXd& start, const VectorXd& hint) {
  TracedCurve traced = {{start}, {}, {}};
  extend(curve, curve.tangent(start, hint), traced);
  return traced;
}

}  // namespace lyapscan
