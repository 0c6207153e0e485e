#include <algorithm>

#include "analysis/branches.hpp"
#include "analysis/chart.hpp"
#include "analysis/continuation.hpp"
#include "analysis/equilibria.hpp"
#include "analysis/normal_form.hpp"

namespace lyapscan {
namespace {

// The curve of one kind of bifurcation: an equilibrium's equations, and one more for the
// eigenvalue.
class CurveProblem {
 public:
  CurveProblem(Chart& chart, const BifurcationPoint& seed)
      : type(seed.type),
        face(seed.face),
        period(seed.period),
        start(chart.point(seed.at.state, seed.at.parameters)),
        chart_(chart),
        n_(chart.n),
        flow_(chart.equations.flow()),
        rotates_(type == "hopf" || type == "neimark_sacker") {
    if (type != "transcritical" && type != "pitchfork") return;
    const MatrixXd jacobian = jacobian_at(start);
    for (int i = 0; i < n_; ++i) {
      if (is_absent(face, i) && std::abs(jacobian(i, i) - steady()) < 1e-6 * jacobian.norm() + 1e-9)
        invader_ = i;
    }
    // Elsewhere a crossing makes the equations singular, unless the equilibrium does not move.
    pinned_ = invader_ < 0;
  }

  std::string type;
  Face face;
  int period;
  VectorXd start;

  ImplicitCurve curve() {
    return {
        [this](const VectorXd& u, VectorXd& value, MatrixXd& slope) { evaluate(u, value, slope); },
        [this](const VectorXd& u, const VectorXd& previous) {
          return chart_.contains(u, face) && chart_.keeps_period(u, previous, face, period) &&
                 holds(u) && (!rotates_ || rotation(u) > 0);
        }};
  }

  /// False where a pinned equilibrium has moved after all.
  bool holds(const VectorXd& u) {
    if (!pinned_) return true;
    VectorXd value;
    MatrixXd slope;
    chart_.residual(u, face, period, value, slope);
    return value.norm() <= 1e-7 * slope.norm() + 1e-12;
  }

  /// The eigenvalues apart from the critical ones.
  std::vector<Complex> others(const VectorXd& u) {
    auto values = eigenvalues(jacobian_at(u));
    if (rotates_) {
      const auto [i, j] = critical_pair(values);
      values.erase(values.begin() + j);
      values.erase(values.begin() + i);
      return values;
    }
    const double critical = type == "flip" ? -1 : steady();
    std::sort(values.begin(), values.end(), [&](Complex a, Complex b) {
      return std::abs(a - critical) < std::abs(b - critical);
    });
    // Next to a double eigenvalue only the sum of the two is accurate.
    if (values.size() > 1) values[1] += values[0] - critical;
    values.erase(values.begin());
    return values;
  }

  long unstable_others(const VectorXd& u) {
    const auto values = others(u);
    return std::count_if(values.begin(), values.end(),
                         [&](Complex value) { return growth_rate(value, flow_) > 0; });
  }

  /// Adds the special points between two neighbours.
  void inspect(const VectorXd& a, const VectorXd& b, Bifurcations& found) {
    const ImplicitCurve path = curve();
    const auto each = [&](const ImplicitCurve::Signature& signature,
                          const std::function<std::string(const VectorXd&)>& name) {
      for (const auto& [u, after] : path.changes(a, b, signature)) {
        const auto kind = chart_.contains(u, face, 1e-9) ? name(u) : "";
        if (!kind.empty())
          add_point(
              found, chart_.equations.study(),
              {kind, period, chart_.vertex(u, face), face, eigenvalues(jacobian_at(u)), NAN, ""});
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
      each(
          [&](const VectorXd& u) {
            return path.tangent(u, chord).tail(2).dot(heading) > 0 ? 0 : 1;
          },
          [&](const VectorXd& u) {
            return path.tangent(u, chord).tail(2).norm() < 1e-6 && !on_boundary(u) ? "cusp" : "";
          });
    }
    if (rotates_)
      each([&](const VectorXd& u) { return rotation(u) > 0 ? 0 : 1; },
           [&](const VectorXd& u) { return end_of_rotation_name(u); });
    if (type == "neimark_sacker") {
      each([&](const VectorXd& u) { return pair_at(u).real() > 0 ? 0 : 1; },
           always("resonance_1_4"));
      each([&](const VectorXd& u) { return pair_at(u).real() > -0.5 ? 0 : 1; },
           always("resonance_1_3"));
    }
    if (type == "flip" || (rotates_ && rotation(a) > 1e-6 * std::norm(pair_at(b)) &&
                           rotation(b) > 1e-6 * std::norm(pair_at(a)))) {
      // The coefficient also changes sign through poles, and by rounding where it is always zero.
      const double ends = std::abs(coefficient(a)) + std::abs(coefficient(b));
      const char* kind = type == "flip" ? "generalized_flip"
                         : flow_        ? "generalized_hopf"
                                        : "chenciner";
      if (ends * std::max(chart_.enter(a, face).squaredNorm(), 1.0) < 1e-11) return;
      each([&](const VectorXd& u) { return coefficient(u) > 0 ? 0 : 1; },
           [&](const VectorXd& u) { return std::abs(coefficient(u)) < 1e-5 * ends ? kind : ""; });
    }
  }

 private:
  [[nodiscard]] double steady() const { return flow_ ? 0 : 1; }

  MatrixXd jacobian_at(const VectorXd& u) {
    const VectorXd x = chart_.enter(u, face);
    return chart_.equations.jacobian(x, period);
  }

  [[nodiscard]] Complex pairing(Complex a, Complex b) const { return flow_ ? a + b : a * b - 1.0; }

  [[nodiscard]] std::pair<int, int> critical_pair(const std::vector<Complex>& values) const {
    std::pair<int, int> best = {0, 1};
    for (int i = 0; i < n_; ++i) {
      for (int j = i + 1; j < n_; ++j) {
        if (std::abs(pairing(values[i], values[j])) <
            std::abs(pairing(values[best.first], values[best.second])))
          best = {i, j};
      }
    }
    return best;
  }

  // The squared imaginary part of the critical pair, continued below zero where the pair is real
  // and the point only a neutral saddle.
  double rotation(const VectorXd& u) {
    const auto values = eigenvalues(jacobian_at(u));
    const auto [i, j] = critical_pair(values);
    return -(std::pow(values[i] - values[j], 2) / 4.0).real();
  }

  Complex pair_at(const VectorXd& u) {
    const auto values = eigenvalues(jacobian_at(u));
    const auto [i, j] = critical_pair(values);
    return {(values[i] + values[j]).real() / 2, std::abs(values[i].imag())};
  }

  double coefficient(const VectorXd& u) {
    const VectorXd x = chart_.enter(u, face);
    return rotates_ ? rotation_coefficient(chart_.equations, x, period, pair_at(u))
                    : flip_coefficient(chart_.equations, x, period);
  }

  [[nodiscard]] long signs_of_species(const VectorXd& u) const {
    long signs = 0;
    for (int i = 0; i < n_; ++i)
      signs = 2 * signs + (is_absent(chart_.equations.separable() & ~face, i) && u[i] < 0 ? 1 : 0);
    return signs;
  }

  [[nodiscard]] bool on_boundary(const VectorXd& u) const {
    for (int i = 0; i < n_; ++i) {
      if (is_absent(chart_.equations.separable() & ~face, i) && std::abs(u[i]) < 1e-6) return true;
    }
    return false;
  }

  std::string end_of_rotation_name(const VectorXd& u) {
    if (on_boundary(u)) return "";
    return flow_ ? "bogdanov_takens" : pair_at(u).real() > 0 ? "resonance_1_1" : "resonance_1_2";
  }

  std::string second_eigenvalue_name(const VectorXd& u) {
    const auto values = others(u);
    const auto off = [&](Complex value) { return std::abs(growth_rate(value, flow_)); };
    const Complex second = *std::min_element(values.begin(), values.end(),
                                             [&](Complex a, Complex b) { return off(a) < off(b); });
    const MatrixXd jacobian = jacobian_at(u);
    const double small = 1e-5 * (flow_ ? jacobian.norm() : 1);
    if (!(off(second) < small) || on_boundary(u)) return "";
    if (std::abs(second.imag()) > 100 * small) return type + (flow_ ? "_hopf" : "_neimark_sacker");
    for (int i = 0; i < n_; ++i) {
      if (is_absent(face, i) && std::abs(jacobian(i, i) - steady()) < small)
        return type + "_transcritical";
    }
    if (flow_) return "bogdanov_takens";
    return (second.real() > 0) != (type == "fold") ? "fold_flip"
           : type == "fold"                        ? "resonance_1_1"
                                                   : "resonance_1_2";
  }

  double condition(const VectorXd& u) {
    if (type == "fold") {
      VectorXd value;
      MatrixXd slope;
      const VectorXd x = chart_.enter(u, face);
      chart_.equations.residual(x, face, period, value, slope);
      return determinant_of(slope.leftCols(n_));
    }
    MatrixXd jacobian = jacobian_at(u);
    if (invader_ >= 0) return jacobian(invader_, invader_) - steady();
    if (rotates_) {
      const auto values = eigenvalues(jacobian);
      const auto [i, j] = critical_pair(values);
      return pairing(values[i], values[j]).real();
    }
    jacobian.diagonal().array() -= type == "flip" ? -1 : steady();
    return determinant_of(jacobian);
  }

  // Differences only steer Newton's method; the points it reaches satisfy the exact condition.
  void evaluate(const VectorXd& u, VectorXd& value, MatrixXd& slope) {
    constexpr double kDelta = 1e-6;
    chart_.residual(u, face, period, value, slope);
    if (pinned_) {
      value = (u - start).head(n_);
      slope.setIdentity();
    }
    value.conservativeResize(n_ + 1);
    slope.conservativeResize(n_ + 1, Eigen::NoChange);
    value[n_] = condition(u);
    for (Eigen::Index k = 0; k < u.size(); ++k) {
      const VectorXd delta = kDelta * VectorXd::Unit(u.size(), k);
      slope(n_, k) = k < n_ && is_absent(face, k)
                         ? 0
                         : (condition(u + delta) - condition(u - delta)) / (2 * kDelta);
    }
  }

  Chart& chart_;
  int n_;
  bool flow_, rotates_;
  int invader_ = -1;  // the absent species whose growth rate is zero along a transcritical curve
  bool pinned_ = false;
};

// Bifurcation points on lines across the plane, in both directions.
std::vector<BifurcationPoint> crossings(const Study& study, Chart& chart, int period) {
  constexpr int kLines = 9;
  constexpr int kSlices = 7;
  std::vector<BifurcationPoint> seeds;
  for (int line = 0; line < 2 * kLines; ++line) {
    const int along = line % 2;
    // From the middle outwards, and off the round values, where models tend to be degenerate.
    const double position = 0.0031 + 0.9927 * ((line / 2 + kLines / 2) % kLines) / (kLines - 1);
    Study section = study;
    section.axes = {study.axes[along]};
    const double fixed =
        chart.vertex(VectorXd::Constant(chart.n + 2, position), 0).parameters[1 - along];
    section.inputs[study.axes[1 - along].input] = fixed;
    for (auto& point : follow_branches(section, period, kSlices).points) {
      point.at.parameters.insert(point.at.parameters.begin() + 1 - along, fixed);
      seeds.push_back(std::move(point));
    }
  }
  return seeds;
}

}  // namespace

Bifurcations follow_curves(const Study& study, int period) {
  Chart chart(study);
  const auto seeds = crossings(study, chart, period);
  std::vector<VectorXd> states;
  for (const auto& seed : seeds) states.push_back(seed.at.state);
  chart.fit_units(states);

  Bifurcations found;
  std::vector<std::pair<const BifurcationPoint*, TracedCurve>> followed;
  for (const auto& seed : seeds) {
    CurveProblem problem(chart, seed);
    const auto phases = chart.phases(problem.start, seed.face, seed.period);
    const auto covers = [&](const auto& known) {
      return known.first->type == seed.type && known.first->period == seed.period &&
             std::any_of(phases.begin(), phases.end(),
                         [&](const VectorXd& u) { return known.second.passes_through(u); });
    };
    if (std::any_of(followed.begin(), followed.end(), covers)) continue;

    TracedCurve traced = trace_curve(problem.curve(), problem.start);
    BifurcationCurve& curve =
        found.curves.emplace_back(BifurcationCurve{seed.type, seed.period, {}});
    for (std::size_t i = 0; i < traced.points.size(); ++i) {
      if (i > 0) problem.inspect(traced.points[i - 1], traced.points[i], found);
      curve.vertices.push_back(chart.vertex(traced.points[i], seed.face));
      curve.vertices.back().stable = problem.unstable_others(traced.points[i]) == 0;
    }
    for (const auto& [last, beyond] : traced.exits) {
      if (chart.keeps_period(beyond, last, seed.face, seed.period))
        problem.inspect(last, beyond, found);
      if (!problem.holds(beyond))
        traced.failures.push_back(
            {last, "two branches cross at a state that moves with the parameters"});
    }
    for (const auto& [where, why] : traced.failures) {
      found.warnings.push_back(fmt::format("a {} curve could not be followed past {}: {}",
                                           seed.type, chart.describe(where, seed.face), why));
    }
    followed.emplace_back(&seed, std::move(traced));
  }
  return found;
}

}  // namespace lyapscan
