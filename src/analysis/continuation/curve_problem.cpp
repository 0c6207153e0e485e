#include "analysis/continuation/curve_problem.hpp"

#include <algorithm>

#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {
namespace {

// A coefficient times the squared size of the state is rounding below this.
constexpr double kZeroNormalForm = 1e-11;
// A pair is complex if its imaginary part is this many times the tolerance of its growth rate.
constexpr double kClearlyComplex = 100;
// The distance in the chart at which a curve of crossings is followed. Rounding errors grow by its
// inverse, and its square is the error of a vertex, so both are about 1e-10.
constexpr double kBesideCrossing = 1e-5;

}  // namespace

CurveProblem::CurveProblem(Chart& chart, const BifurcationPoint& seed)
    : type(seed.type),
      face(seed.face),
      period(seed.period),
      start(chart.point(seed.at.state, seed.at.parameters)),
      chart_(chart),
      n_(chart.n),
      flow_(chart.equations.flow()),
      rotates_(type == "hopf" || type == "neimark_sacker") {
  if (rotates_) frequencies_.emplace_back(start, pair_at(start).imag());
  if (type != "transcritical" && type != "pitchfork") return;
  invader_ = chart.invader_at(start, face, period).value_or(-1);
  keeps_beside_ = invader_ < 0;
  if (!keeps_beside_) return;
  // Newton's method cannot start at the crossing itself, so the parameters are moved first.
  const Eigen::Vector2d slopes = slopes_of_condition(start).tail(2);
  if (slopes.norm() > 0) start.tail(2) += kBesideCrossing * slopes.normalized();
}

void CurveProblem::correct_start() {
  constexpr double kMostCorrection = 0.01;  // a longer one has reached some other curve
  const ImplicitCurve path = curve();
  const auto corrected = path.correct(start, path.tangent(start));
  if (corrected && (*corrected - start).norm() < kMostCorrection) start = *corrected;
}

ImplicitCurve CurveProblem::curve() {
  return {[this](const VectorXd& u, VectorXd& value, MatrixXd& jacobian) {
            evaluate(u, value, jacobian);
          },
          [this](const VectorXd& u, const VectorXd& previous) {
            if (rotates_) frequencies_.emplace_back(u, pair_at(u).imag());
            return chart_.contains(u, face) && !chart_.runs_away(u, previous) &&
                   chart_.keeps_period(u, previous, face, period) &&
                   (!rotates_ || squared_frequency(u) > 0);
          }};
}

Vertex CurveProblem::vertex(const VectorXd& u) {
  if (!keeps_beside_) return chart_.vertex(u, face);
  // One step of Newton's method reaches the crossing, with an error of about the distance squared.
  VectorXd value, normal = curve().tangent(u);
  MatrixXd jacobian;
  evaluate(u, value, jacobian);
  value[n_] = condition(u);
  // At a side of the plane the step goes along that side.
  for (Eigen::Index k = n_; k < u.size(); ++k) {
    if (std::abs(u[k] - 0.5) > 0.5 - kBesideCrossing) normal = VectorXd::Unit(u.size(), k);
  }
  const VectorXd step = ImplicitCurve::newton_step(value, jacobian, normal);
  return chart_.vertex(step.allFinite() ? u + step : u, face);
}

std::vector<Complex> CurveProblem::others(const VectorXd& u) {
  auto values = spectrum(u);
  if (rotates_) {
    const auto [i, j] = critical_pair(values, u);
    values.erase(values.begin() + j);
    values.erase(values.begin() + i);
    return values;
  }
  const double critical = type == "flip" ? -1 : steady();
  std::sort(values.begin(), values.end(),
            [&](Complex a, Complex b) { return std::abs(a - critical) < std::abs(b - critical); });
  // Next to a double eigenvalue only the sum of the two is accurate.
  if (values.size() > 1) values[1] += values[0] - critical;
  values.erase(values.begin());
  return values;
}

long CurveProblem::unstable_others(const VectorXd& u) {
  const auto values = others(u);
  return std::count_if(values.begin(), values.end(),
                       [&](Complex value) { return growth_rate(value, flow_) > 0; });
}

void CurveProblem::inspect(const VectorXd& a, const VectorXd& b, Bifurcations& found) {
  constexpr double kAtRest = 1e-6;  // the parameters' part of the unit tangent at a cusp
  constexpr double kLeastSquaredFrequency = 1e-6;  // relative; at 0 the coefficient has a pole
  constexpr double kSignChange = 1e-5;  // of the values at the ends: tells a zero from a pole
  const ImplicitCurve path = curve();
  const auto each = [&](const ImplicitCurve::Signature& signature,
                        const std::function<std::string(const VectorXd&)>& name) {
    for (const auto& [u, after] : path.changes(a, b, signature)) {
      const auto kind = chart_.contains(u, face, Chart::kBoundarySlack) ? name(u) : "";
      if (kind.empty()) continue;
      BifurcationPoint point = point_at(u, kind);
      // The curve also turns back at the tip of an Arnold tongue, where no term is left.
      const double size = std::max(point.at.state.squaredNorm(), 1.0);
      if (kind == "cusp" && std::abs(point.coefficient) * size < kZeroNormalForm) continue;
      add_point(found, chart_.equations.study(), chart_.with_range(std::move(point)));
    }
  };
  const auto always = [](const char* kind) {
    return [kind](const VectorXd& /*u*/) { return kind; };
  };
  if (type == "fold" || type == "flip") {
    each([&](const VectorXd& u) { return unstable_others(u); },
         [&](const VectorXd& u) { return second_eigenvalue_name(u); });
  }
  if (type == "fold") {
    each([&](const VectorXd& u) { return signs_of_species(u); }, always("fold_transcritical"));
    // At a cusp the curve turns straight back in the plane of the parameters.
    const VectorXd chord = (b - a).normalized();
    const VectorXd heading = path.tangent(a, chord).tail(2);
    each([&](const VectorXd& u) { return path.tangent(u, chord).tail(2).dot(heading) > 0 ? 0 : 1; },
         [&](const VectorXd& u) {
           return path.tangent(u, chord).tail(2).norm() < kAtRest && !on_boundary(u) ? "cusp" : "";
         });
  }
  if (rotates_)
    each([&](const VectorXd& u) { return squared_frequency(u) > 0 ? 0 : 1; },
         [&](const VectorXd& u) { return end_of_rotation_name(u); });
  // A symmetry can keep a second pair critical all along the curve, where rounding decides its
  // sign.
  if (rotates_ && !(has_second_pair(a) && has_second_pair(b)))
    each([&](const VectorXd& u) { return unstable_others(u); },
         [&](const VectorXd& u) { return has_second_pair(u) ? "double_" + type : ""; });
  if (type == "neimark_sacker") {
    each([&](const VectorXd& u) { return pair_at(u).real() > 0 ? 0 : 1; }, always("resonance_1_4"));
    each([&](const VectorXd& u) { return pair_at(u).real() > -0.5 ? 0 : 1; },
         always("resonance_1_3"));
  }
  if (type == "flip" ||
      (rotates_ && squared_frequency(a) > kLeastSquaredFrequency * std::norm(pair_at(b)) &&
       squared_frequency(b) > kLeastSquaredFrequency * std::norm(pair_at(a)))) {
    // The coefficient also changes sign through poles, and by rounding where it is always zero.
    const double ends = std::abs(coefficient(a)) + std::abs(coefficient(b));
    const char* kind = type == "flip" ? "generalized_flip"
                       : flow_        ? "generalized_hopf"
                                      : "chenciner";
    if (ends * std::max(chart_.enter(a, face).squaredNorm(), 1.0) < kZeroNormalForm) return;
    each([&](const VectorXd& u) { return coefficient(u) > 0 ? 0 : 1; },
         [&](const VectorXd& u) {
           return std::abs(coefficient(u)) < kSignChange * ends ? kind : "";
         });
  }
}

MatrixXd CurveProblem::jacobian_at(const VectorXd& u) {
  const VectorXd x = chart_.enter(u, face);
  return chart_.equations.jacobian(x, period);
}

CharacteristicMatrix CurveProblem::linearisation_at(const VectorXd& u) {
  const VectorXd x = chart_.enter(u, face);
  return chart_.equations.linearisation(x, period);
}

BifurcationPoint CurveProblem::point_at(const VectorXd& u, const std::string& kind) {
  constexpr double kDegenerate = 1e-9;  // the smaller of a and b then has no reliable sign
  constexpr double kVanishing = 1e-6;   // the accuracy of a point where curves meet
  BifurcationPoint point = {kind, period, chart_.vertex(u, face), face, spectrum(u)};
  const VectorXd x = chart_.enter(u, face);
  if (kind == "cusp") point.coefficient = cusp_coefficient(chart_.equations, x, period);
  if (const auto form = normal_form_of_map(chart_.equations, x, period, kind,
                                           kind == "chenciner" ? pair_at(u) : 0)) {
    point.normal_form = form->terms;
    point.coefficient = form->coefficient;
    point.second_coefficient = form->second_coefficient;
    if (form->curve_sign != 0)
      point.criticality = form->curve_sign < 0 ? "supercritical" : "subcritical";
  }
  if (kind != "bogdanov_takens") return point;
  const auto [a, b] = takens_coefficients(chart_.equations, x);
  std::tie(point.coefficient, point.second_coefficient) = std::pair(a, b);
  const double in_units_of_a = std::abs(b) * scale_at(u);
  // A symmetry makes both vanish. A step off the point shows the natural size of a.
  const VectorXd aside = chart_.enter(u + 0.1 * VectorXd::LinSpaced(u.size(), 1, 0), face);
  const double natural = std::abs(takens_coefficients(chart_.equations, aside).first);
  if (std::min(std::abs(a), in_units_of_a) > kDegenerate * std::max(std::abs(a), in_units_of_a) &&
      !(std::abs(a) < kVanishing * natural))
    point.criticality = a * b < 0 ? "supercritical" : "subcritical";
  return point;
}

bool CurveProblem::has_second_pair(const VectorXd& u) {
  constexpr double kCritical = 1e-6;  // bisection leaves far less, unless the eigenvalue jumps
  const double small = kCritical * scale_at(u);
  return std::ranges::any_of(others(u), [&](Complex value) {
    return std::abs(growth_rate(value, flow_)) < small && value.imag() > kClearlyComplex * small;
  });
}

double CurveProblem::frequency_near(const VectorXd& u) const {
  const auto distance = [&](const auto& seen) { return (seen.first - u).squaredNorm(); };
  return std::ranges::min_element(frequencies_, {}, distance)->second;
}

std::pair<int, int> CurveProblem::critical_pair(const std::vector<Complex>& values,
                                                const VectorXd& u) const {
  const auto count = static_cast<int>(values.size());
  constexpr double kNearlyCritical = 0.1;  // growth rate over frequency
  std::optional<double> frequency;
  if (std::ranges::count_if(values,
                            [&](Complex value) {
                              return std::abs(growth_rate(value, flow_)) <
                                     kNearlyCritical * value.imag();
                            }) > 1 &&
      !frequencies_.empty()) {
    frequency = frequency_near(u);
  }
  std::pair<int, int> best = {0, 1};
  double least = INFINITY;
  for (int i = 0; i < count; ++i) {
    for (int j = i + 1; j < count; ++j) {
      const double own = std::abs(values[i].imag());
      const double off =
          std::abs(pairing(values[i], values[j])) + std::abs(own - frequency.value_or(own));
      if (off < least) std::tie(least, best) = std::pair(off, std::pair(i, j));
    }
  }
  return best;
}

double CurveProblem::squared_frequency(const VectorXd& u) {
  const auto values = spectrum(u);
  const auto [i, j] = critical_pair(values, u);
  return -(std::pow(values[i] - values[j], 2) / 4.0).real();
}

Complex CurveProblem::pair_at(const VectorXd& u) {
  const auto values = spectrum(u);
  const auto [i, j] = critical_pair(values, u);
  return {(values[i] + values[j]).real() / 2, std::abs(values[i].imag())};
}

double CurveProblem::coefficient(const VectorXd& u) {
  const VectorXd x = chart_.enter(u, face);
  return rotates_ ? first_lyapunov_coefficient(chart_.equations, x, period, pair_at(u))
                  : flip_coefficient(chart_.equations, x, period);
}

long CurveProblem::signs_of_species(const VectorXd& u) const {
  long signs = 0;
  for (int i = 0; i < n_; ++i)
    signs = 2 * signs + (chart_.equations.is_present_species(face, i) && u[i] < 0 ? 1 : 0);
  return signs;
}

bool CurveProblem::on_boundary(const VectorXd& u) const {
  constexpr double kZeroPopulation = 1e-6;  // the accuracy of a point where curves meet
  for (int i = 0; i < n_; ++i) {
    if (chart_.equations.is_present_species(face, i) && std::abs(u[i]) < kZeroPopulation)
      return true;
  }
  return false;
}

std::string CurveProblem::end_of_rotation_name(const VectorXd& u) {
  if (on_boundary(u)) return "";
  return flow_ ? "bogdanov_takens" : pair_at(u).real() > 0 ? "resonance_1_1" : "resonance_1_2";
}

std::string CurveProblem::second_eigenvalue_name(const VectorXd& u) {
  constexpr double kCritical = 1e-5;  // loose, since a double eigenvalue has half the digits
  const auto values = others(u);
  const auto off = [&](Complex value) { return std::abs(growth_rate(value, flow_)); };
  const Complex second = *std::min_element(values.begin(), values.end(),
                                           [&](Complex a, Complex b) { return off(a) < off(b); });
  const MatrixXd jacobian = jacobian_at(u);
  const double small = kCritical * scale_at(u);
  if (!(off(second) < small) || on_boundary(u)) return "";
  if (std::abs(second.imag()) > kClearlyComplex * small)
    return type + (flow_ ? "_hopf" : "_neimark_sacker");
  for (int i = 0; i < n_; ++i) {
    if (is_absent(face, i) && std::abs(jacobian(i, i) - steady()) < small)
      return type + "_transcritical";
  }
  if (flow_) return "bogdanov_takens";
  return (second.real() > 0) != (type == "fold") ? "fold_flip"
         : type == "fold"                        ? "resonance_1_1"
                                                 : "resonance_1_2";
}

double CurveProblem::condition_for_pair(const VectorXd& u) {
  // With a delay, Newton's method finds the critical root far sooner than collocation finds all
  // roots. It can stray where the frequency is near 0, and then all roots are used after all.
  constexpr double kMostChange = 0.1;  // of the frequency
  if (flow_ && chart_.equations.characteristic) {
    const Complex guess(0, frequency_near(u));
    const auto root = linearisation_at(u).root_near(guess);
    if (root && std::abs(*root - guess) < kMostChange * guess.imag())
      return pairing(*root, std::conj(*root)).real();
  }
  const auto values = spectrum(u);
  if (values.size() < 2) return NAN;
  const auto [i, j] = critical_pair(values, u);
  return pairing(values[i], values[j]).real();
}

double CurveProblem::condition(const VectorXd& u) {
  if (type == "fold") {
    VectorXd value;
    MatrixXd jacobian;
    const VectorXd x = chart_.enter(u, face);
    chart_.equations.residual(x, face, period, value, jacobian);
    return determinant_of(jacobian.leftCols(n_));
  }
  if (invader_ >= 0) return jacobian_at(u)(invader_, invader_) - steady();
  if (rotates_) return condition_for_pair(u);
  return determinant_of(-linearisation_at(u).at(type == "flip" ? -1 : steady()).real());
}

VectorXd CurveProblem::slopes_of_condition(const VectorXd& u) {
  constexpr double kDelta = 1e-6;
  VectorXd slopes = VectorXd::Zero(u.size());
  for (Eigen::Index k = 0; k < u.size(); ++k) {
    if (k < n_ && is_absent(face, k)) continue;
    const VectorXd delta = kDelta * VectorXd::Unit(u.size(), k);
    slopes[k] = (condition(u + delta) - condition(u - delta)) / (2 * kDelta);
  }
  return slopes;
}

void CurveProblem::evaluate(const VectorXd& u, VectorXd& value, MatrixXd& jacobian) {
  chart_.residual(u, face, period, value, jacobian);
  value.conservativeResize(n_ + 1);
  jacobian.conservativeResize(n_ + 1, Eigen::NoChange);
  value[n_] = condition(u);
  jacobian.row(n_) = slopes_of_condition(u);
  if (keeps_beside_) value[n_] -= kBesideCrossing * jacobian.row(n_).norm();
}

}  // namespace lyapscan
