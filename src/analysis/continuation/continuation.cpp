#include "analysis/continuation/continuation.hpp"

#include <algorithm>

#include "base/random.hpp"

namespace lyapscan {
namespace {

constexpr double kLongestStep = 0.005;
constexpr double kShortestStep = 1e-10;
constexpr double kStraight = 0.998;  // the cosine between successive tangents
constexpr double kOnCurve = 2e-4;    // well above a chord's distance from its arc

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

// Extends `traced` from its last point. Returns true if it came back to its first.
bool extend(const ImplicitCurve& curve, VectorXd tangent, TracedCurve& traced) {
  constexpr std::size_t kMostPoints = 40'000;
  constexpr int kMostShortSteps = 1000;
  // A longer correction than this share of the step, plus rounding, may have reached another curve.
  constexpr double kMostCorrection = 0.1, kRounding = 1e-9;
  constexpr double kClosed = 0.02;  // of the step: above its chord's distance from its arc
  int short_steps = 0;
  auto& points = traced.points;
  const VectorXd start = points.back();
  double travelled = 0;
  for (double step = kLongestStep / 16; points.size() < kMostPoints;) {
    const VectorXd u = points.back();
    const VectorXd guess = u + step * tangent;
    const auto next = curve.correct(guess, tangent);
    const VectorXd ahead = next ? curve.tangent(*next, tangent) : tangent;
    if (!next || !((*next - guess).norm() < kMostCorrection * step + kRounding) ||
        !(ahead.dot(tangent) > kStraight)) {
      step /= 2;
      if (step > kShortestStep) continue;
      traced.failures.push_back(
          {u, next ? "it has a corner, or meets another curve"
                   : "the equations are singular, undefined or not smooth there"});
      return false;
    }
    if (!curve.wanted(*next, u)) {
      const auto edges =
          curve.changes(u, *next, [&](const VectorXd& v) { return curve.wanted(v, u) ? 0 : 1; });
      if (!edges.empty() && (edges[0].first - u).norm() > 0) points.push_back(edges[0].first);
      traced.exits.emplace_back(points.back(), *next);
      return false;
    }
    short_steps += step < kLongestStep / 50 ? 1 : 0;
    if (short_steps > kMostShortSteps) {
      traced.failures.push_back({u, "it is lost in rounding, and allows only tiny steps"});
      return false;
    }
    travelled += step;
    const bool closed =
        travelled > 4 * kLongestStep && distance_to_segment(start, u, *next) < kClosed * step;
    points.push_back(closed ? start : *next);
    if (closed) return true;
    tangent = ahead;
    step = std::min(1.5 * step, kLongestStep);
  }
  traced.failures.push_back({points.back(), "it goes on for more steps than allowed"});
  return false;
}

}  // namespace

double distance_to_segment(const VectorXd& u, const VectorXd& a, const VectorXd& b) {
  const double length = (b - a).squaredNorm();
  const double along = length > 0 ? std::clamp((u - a).dot(b - a) / length, 0.0, 1.0) : 0;
  return (a + along * (b - a) - u).norm();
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
    const VectorXd step = solve_bordered(jacobian, normal, value, 0);
    if (!step.allFinite()) break;
    guess -= step;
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

std::vector<std::pair<VectorXd, VectorXd>> ImplicitCurve::changes(
    const VectorXd& a, const VectorXd& b, const Signature& signature) const {
  constexpr double kResolution = 1e-13;
  constexpr std::size_t kMostChanges = 8;   // more than this in one step is noise
  constexpr double kMostCorrection = 0.05;  // of the interval
  const VectorXd normal = (b - a).normalized();
  const long last = signature(b);
  std::vector<std::pair<VectorXd, VectorXd>> found;
  VectorXd low = a;
  for (long current = signature(a); current != last && found.size() < kMostChanges;
       current = signature(low)) {
    VectorXd high = b;
    for (int i = 0; i < 60 && (high - low).dot(normal) > kResolution; ++i) {
      // Where two curves cross, correcting could jump to the other; the chord is exact enough by
      // then.
      const VectorXd chord = (low + high) / 2;
      const auto corrected = correct(chord, normal);
      const VectorXd middle =
          corrected && (*corrected - chord).norm() < kMostCorrection * (high - low).norm()
              ? *corrected
              : chord;
      (signature(middle) == current ? low : high) = middle;
    }
    found.emplace_back(low, high);
    low = high;
  }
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
  VectorXd hint(start.size());
  for (Eigen::Index i = 0; i < hint.size(); ++i) hint[i] = mix_fraction(1, i);
  VectorXd tangent = curve.tangent(start, hint.normalized());
  if (tangent[tangent.size() - 1] < 0) tangent = -tangent;
  TracedCurve traced = {{start}, {}, {}};
  if (extend(curve, -tangent, traced)) return traced;
  std::reverse(traced.points.begin(), traced.points.end());
  extend(curve, tangent, traced);
  return traced;
}

}  // namespace lyapscan
