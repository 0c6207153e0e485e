#include "analysis/continuation/branch_problem.hpp"

#include <algorithm>

#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {

BranchProblem::BranchProblem(Chart& chart, Face face, int period, int axis, double held)
    : chart_(chart),
      face_(face),
      period_(period),
      along_(chart.n + axis),
      held_(held),
      flow_(chart.equations.flow()) {}

ImplicitCurve BranchProblem::curve() const {
  return {[*this](const VectorXd& u, VectorXd& value, MatrixXd& jacobian) {
            const int n = chart_.n, other = along_ == n ? n + 1 : n;
            chart_.residual(u, face_, period_, value, jacobian);
            if (u.size() == n + 1) return;
            value.conservativeResize(n + 1);
            jacobian.conservativeResize(n + 1, Eigen::NoChange);
            value[n] = u[other] - held_;
            jacobian.row(n) = VectorXd::Unit(n + 2, other);
          },
          [*this](const VectorXd& u, const VectorXd& previous) {
            return chart_.contains(u, face_) && !chart_.runs_away(u, previous) &&
                   chart_.keeps_period(u, previous, face_, period_);
          }};
}

std::vector<BranchProblem::Change> BranchProblem::inspect(const VectorXd& a,
                                                          const VectorXd& b) const {
  std::vector<Change> found;
  for (const auto& [before, after] :
       curve().changes(a, b, [&](const VectorXd& u) { return unstable_count(u); })) {
    // The count also changes where a pair that is not counted becomes real.
    if (unstable(before).size() == unstable(after).size() ||
        !chart_.contains(before, face_, Chart::kBoundarySlack))
      continue;
    if (auto point = classify(before, a, b)) found.push_back({before, std::move(*point)});
  }
  return found;
}

std::vector<Complex> BranchProblem::unstable(const VectorXd& u) const {
  // In a conservative system the eigenvalues sit on the boundary, give or take rounding.
  constexpr double kRounding = 1e-13;
  auto values = chart_.spectrum(u, face_, period_);
  std::erase_if(values, [&](Complex value) {
    return !(growth_rate(value, flow_) > kRounding * (flow_ ? std::abs(value) : period_));
  });
  return values;
}

// With a long delay an extinct population has dozens of growing pairs behind its real root. Their
// oscillations would take it below zero, so no cycle comes from them, and they are not counted.
long BranchProblem::unstable_count(const VectorXd& u) const {
  constexpr double kZeroEntry = 1e-6;  // of a unit vector
  const std::vector<Complex> values = unstable(u);
  if (!chart_.equations.characteristic) return std::ssize(values);
  const VectorXd x = chart_.vertex(u, face_).state;
  const CharacteristicMatrix matrix = chart_.equations.linearisation(x);
  const auto swings_below_zero = [&](Complex root) {
    for (int i = 0; i < chart_.n && root.imag() != 0; ++i) {
      if (chart_.equations.study().model.positive[i] && x[i] == 0 &&
          std::abs(matrix.right_vector(root)[i]) > kZeroEntry)
        return true;
    }
    return false;
  };
  return std::ssize(values) - std::ranges::count_if(values, swings_below_zero);
}

// A real eigenvalue passes 0, or a multiplier 1, at `u` on the step from `a` to `b`.
void BranchProblem::classify_steady(BifurcationPoint& point, const VectorXd& u, const VectorXd& a,
                                    const VectorXd& b) const {
  // At a fold the parameter then moves by more than rounding.
  constexpr double kLeastReach = 1e-4;
  // A crossing is located to about 1e-8, so a population or coefficient below these is zero.
  constexpr double kZeroPopulation = 1e-7, kZeroCoefficient = 1e-6;
  const int n = chart_.n;
  const ImplicitCurve path = curve();
  const VectorXd direction = (b - a).normalized();
  const double reach = std::max((b - a).norm() / 4, kLeastReach);
  const auto before = path.correct(u - reach * direction, direction).value_or(a);
  const auto after = path.correct(u + reach * direction, direction).value_or(b);
  bool crossing = (before[along_] - u[along_]) * (after[along_] - u[along_]) < 0;
  for (int i = 0; i < n; ++i) {
    if (!chart_.equations.is_present_species(point.face, i) || std::abs(u[i]) > kZeroPopulation)
      continue;
    crossing = true;
    point.face |= Face{1} << i;
    point.at.state[i] = 0;
  }
  const double critical = flow_ ? 0 : 1;
  const auto coefficient = [&](const VectorXd& at) {
    const VectorXd x = chart_.enter(at, point.face);
    return quadratic_coefficient(chart_.equations, x, point.period, critical);
  };
  point.coefficient = coefficient(u);
  // Symmetry makes the quadratic term vanish; a step off the point shows its natural size.
  const double natural = std::abs(coefficient(u + 0.1 * VectorXd::LinSpaced(u.size(), 1, 0)));
  point.type = !crossing                                                  ? "fold"
               : std::abs(point.coefficient) > kZeroCoefficient * natural ? "transcritical"
                                                                          : "pitchfork";
}

std::optional<BifurcationPoint> BranchProblem::classify(const VectorXd& u, const VectorXd& a,
                                                        const VectorXd& b) const {
  // These tolerances are relative to the largest eigenvalue of a flow, and absolute for a map.
  constexpr double kRounding = 1e-14;
  constexpr double kCritical = 1e-5;      // bisection leaves far less, unless the eigenvalue jumps
  constexpr double kComplex = 1e-6;       // rounding splits a double real eigenvalue by less
  constexpr double kZeroCubic = 1e-12;    // the rounding of a coefficient
  constexpr double kLeastSquare = 1e-30;  // in place of a state of 0
  BifurcationPoint point = {
      "", period_, chart_.vertex(u, face_), face_, chart_.spectrum(u, face_, period_), NAN, ""};
  const auto off = [&](Complex value) { return std::abs(growth_rate(value, flow_)); };
  const auto closer = [&](Complex x, Complex y) { return off(x) < off(y); };
  Complex critical = *std::min_element(point.eigenvalues.begin(), point.eigenvalues.end(), closer);
  critical = {critical.real(), std::abs(critical.imag())};
  double scale = flow_ ? 0 : 1;
  // Only some of the roots of a delay equation are listed, and all of those may be small.
  if (flow_ && chart_.equations.characteristic)
    scale = chart_.equations.linearisation(chart_.enter(u, face_)).slopes.norm();
  for (const auto* end : {&a, &b}) {
    for (const Complex value : chart_.spectrum(*end, face_, period_))
      scale = flow_ ? std::max(scale, std::abs(value)) : scale;
  }
  // An eigenvalue that is lost in the rounding of the largest, all through the step, has no sign.
  const auto is_lost = [&](const VectorXd& at) {
    return off(std::ranges::min(chart_.spectrum(at, face_, period_), closer)) < kRounding * scale;
  };
  if (flow_ && chart_.n > 1 && is_lost(a) && is_lost(b)) return std::nullopt;
  if (!(off(critical) < kCritical * scale)) {
    return std::isfinite(off(critical)) ? std::optional(point) : std::nullopt;
  }

  point.at.stable = is_stable(a) || is_stable(b);
  const VectorXd x = chart_.enter(u, face_);
  if (critical.imag() > kComplex * scale) {
    point.type = flow_ ? "hopf" : "neimark_sacker";
    point.coefficient = first_lyapunov_coefficient(chart_.equations, x, period_, critical);
    point.criticality = point.coefficient < 0 ? "supercritical" : "subcritical";
  } else if (!flow_ && critical.real() < 0) {
    point.type = "flip";
    point.coefficient = flip_coefficient(chart_.equations, x, period_);
    point.criticality = point.coefficient > 0 ? "supercritical" : "subcritical";
  } else {
    classify_steady(point, u, a, b);
  }
  // With further critical eigenvalues the formulas do not hold. At the end of the range, that is
  // usually a parameter which switches the dynamics off.
  const auto critical_count =
      std::count_if(point.eigenvalues.begin(), point.eigenvalues.end(),
                    [&](Complex value) { return off(value) < kCritical * scale; });
  if (critical_count > (critical.imag() > kComplex * scale ? 2 : 1)) {
    if (std::abs(u[along_] - 0.5) > 0.5 - Chart::kBoundarySlack) return std::nullopt;
    if (!point.criticality.empty()) point.coefficient = NAN;
  }
  // Zero but for rounding, as in a linear or conservative system: the cubic term decides nothing.
  if (!(std::abs(point.coefficient) * std::max(x.squaredNorm(), kLeastSquare) >
        kZeroCubic * scale) &&
      !(x.isZero(0) && std::abs(point.coefficient) > kZeroCubic)) {
    point.criticality.clear();
  }
  return point;
}

Outlook look_ahead(Chart& chart, const Departure& departure) {
  const ScannedCycle& cell = departure.cell;
  const int period = cell.period, along = chart.n + departure.axis;
  const Face face = chart.face_of(cell.state);
  const VectorXd guess = chart.best_phase(chart.point(cell.state, cell.parameters), face, period);
  // A delay that is too long to follow leaves the question open, but the search box settles it.
  const auto fate_outside = [&](const VectorXd& u) {
    return chart.equations.can_follow_roots(chart.enter(u, face)) ? Fate::kLeaves : Fate::kEnds;
  };
  if (!chart.contains(guess, face)) return {fate_outside(guess)};

  const double held = guess[departure.axis == 0 ? guess.size() - 1 : chart.n];
  const BranchProblem problem(chart, face, period, departure.axis, held);
  const ImplicitCurve branch = problem.curve();
  const VectorXd onwards = VectorXd::Unit(guess.size(), along) * (departure.step > 0 ? 1 : -1);
  const auto start = branch.correct(guess, onwards);
  if (!start || !branch.wanted(*start, *start)) return {Fate::kEnds};

  const auto gone = [&](const VectorXd& u) { return (u[along] - guess[along]) / departure.step; };
  const TracedCurve traced =
      trace_onwards({branch.evaluate,
                     [&](const VectorXd& u, const VectorXd& previous) {
                       return gone(u) > -1 && gone(u) < kProbeReach && branch.wanted(u, previous);
                     }},
                    *start, onwards);
  Outlook outlook = {Fate::kEnds, face, start};
  std::vector<VectorXd> path = traced.points;
  for (const auto& [last, beyond] : traced.exits) {
    if (!chart.keeps_period(beyond, last, face, period)) {
      outlook.first = {"flip", period / 2, chart.vertex(last, face), face, {}};
      continue;
    }
    path.push_back(beyond);
    if (!branch.wanted(beyond, last)) outlook.fate = fate_outside(beyond);
  }
  double farthest = 0;
  for (std::size_t k = 1; k < path.size(); ++k) {
    const auto changes = problem.inspect(path[k - 1], path[k]);
    const VectorXd& reached = traced.points[std::min(k, traced.points.size() - 1)];
    farthest = std::max(farthest, gone(changes.empty() ? reached : changes[0].u));
    if (changes.empty()) continue;
    outlook.fate = Fate::kEnds;
    outlook.first = changes[0].point;
    if (changes[0].point.type.empty()) outlook.first.reset();
    break;
  }
  if (farthest < kAtNeighbour) return outlook;
  outlook.fate = Fate::kPersists;
  if (!departure.twin) return outlook;
  const VectorXd there = chart.point(departure.twin->state, departure.twin->parameters);
  for (const VectorXd& phase : chart.phases(there, chart.face_of(departure.twin->state), period)) {
    if (traced.passes_through(phase)) outlook.fate = Fate::kArrives;
  }
  return outlook;
}

}  // namespace lyapscan
