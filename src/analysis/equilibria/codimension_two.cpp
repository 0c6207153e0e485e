#include "analysis/equilibria/codimension_two.hpp"

#include <algorithm>
#include <map>
#include <numbers>

#include "analysis/equilibria/homological.hpp"
#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {
namespace {

// The sign of a sum, or 0 if its terms cancel to the accuracy with which such a point is located.
int reliable_sign(double sum, double size_of_terms) {
  constexpr double kCancelled = 1e-6;
  return std::abs(sum) > kCancelled * size_of_terms ? (sum > 0 ? 1 : -1) : 0;
}

class FormFinder {
 public:
  FormFinder(const Equations& equations, const VectorXd& state, int period, Complex eigenvalue)
      : map_(equations, state, period),
        d_{false, map_.jacobian()},
        variables_(state.size()),
        eigenvalue_(eigenvalue) {}

  NormalForm resonance_1_1() {
    const auto g = real_terms(jordan_space(1), {{1, {2, 0}}, {1, {1, 1}}});
    const double a = g[0], b = g[1], size = std::abs(a) + std::abs(b);
    return {{{"a", a}, {"b", b}}, a, b, reliable_sign(a, size) * reliable_sign(b - 2 * a, size)};
  }

  NormalForm resonance_1_2() {
    const auto g = real_terms(jordan_space(-1), {{1, {3, 0}}, {1, {2, 1}}});
    const double c = g[0], d = g[1];
    return {{{"c", c}, {"d", d}}, c, d, reliable_sign(-d - 3 * c, std::abs(c) + std::abs(d))};
  }

  NormalForm resonance_1_3() {
    const Complex lambda = std::polar(1.0, 2 * std::numbers::pi / 3);
    const auto g = complex_terms(lambda, {{0, 2}, {2, 1}});
    const Complex b = g[0], c = g[1];
    const double coefficient = (std::conj(lambda) * c).real() - std::norm(b);
    return {{{"b", b}, {"c", c}},
            coefficient,
            std::abs(b),
            reliable_sign(coefficient, std::abs(c) + std::norm(b))};
  }

  NormalForm resonance_1_4() {
    const auto g = complex_terms({0, 1}, {{2, 1}, {0, 3}});
    const Complex c = g[0], d = g[1], ratio = Complex(0, -1) * c / std::abs(d);
    return {{{"c", c}, {"d", d}},
            ratio.real(),
            ratio.imag(),
            reliable_sign(c.imag(), std::abs(c) + std::abs(d))};
  }

  NormalForm fold_flip() {
    const auto g = real_terms(simple_space({1, -1}), {{0, {2, 0}},
                                                      {0, {0, 2}},
                                                      {1, {1, 1}},
                                                      {0, {3, 0}},
                                                      {0, {1, 2}},
                                                      {1, {2, 1}},
                                                      {1, {0, 3}}});
    return {{{"a", g[0]},
             {"b", g[1]},
             {"e", g[2]},
             {"c1", g[3]},
             {"c2", g[4]},
             {"c3", g[5]},
             {"c4", g[6]}},
            g[0] / g[2],
            g[1] * g[2]};
  }

  NormalForm generalized_flip() {
    const double g = real_terms(simple_space({-1}), {{0, {3, 0}}, {0, {5, 0}}})[1];
    return {{{"g", g}}, g};
  }

  NormalForm chenciner() {
    const Complex lambda = eigenvalue_ / std::abs(eigenvalue_);
    const auto g = complex_terms(lambda, {{2, 1}, {3, 2}});
    const Complex first = std::conj(lambda) * g[0], second = std::conj(lambda) * g[1];
    return {{{"c1", g[0]}, {"c2", g[1]}}, second.real() + std::pow(first.imag(), 2) / 2};
  }

 private:
  // With a delay, the scaling looks at the present values alone.
  [[nodiscard]] VectorXcd scaled(const VectorXcd& q) const {
    return q * scaling_of(q.head(variables_));
  }

  [[nodiscard]] CentreSpace simple_space(const std::vector<Complex>& eigenvalues) const {
    const Eigen::Index count = std::ssize(eigenvalues);
    CentreSpace centre = {MatrixXcd(d_.size(), count), MatrixXcd::Zero(count, count),
                          MatrixXcd(count, d_.size())};
    for (Eigen::Index i = 0; i < count; ++i) {
      centre.basis.col(i) = scaled(d_.right_vector(eigenvalues[i]));
      centre.linear(i, i) = eigenvalues[i];
      centre.duals.row(i) = d_.left_vector(eigenvalues[i]).transpose();
    }
    centre.is_conjugate_pair = eigenvalues[0].imag() != 0;
    return centre;
  }

  // The basis has A q0 = mu q0 and A q1 = mu q1 + q0. It is NaN if the double eigenvalue has two
  // eigenvectors instead, as a symmetry may cause.
  [[nodiscard]] CentreSpace jordan_space(double mu) const {
    constexpr double kMostResidual = 1e-4;  // a double eigenvalue is located to half the digits
    const MatrixXd m = -d_.at(mu).real();
    // Inverse iteration is rough at a double eigenvalue, and serves only as a border.
    const VectorXd left = d_.left_vector(mu).real().normalized();
    VectorXd q0 = scaled(d_.right_vector(mu)).real();
    q0 = scaled((q0 - solve_singular(m, left, q0, m * q0)).cast<Complex>()).real();
    VectorXd q1 = solve_singular(m, left, q0, q0);
    if (!((m * q1 - q0).norm() < kMostResidual * q0.norm())) q1.setConstant(NAN);
    CentreSpace centre = {MatrixXcd(d_.size(), 2), MatrixXcd(2, 2), {}};
    centre.basis << q0.cast<Complex>(), q1.cast<Complex>();
    centre.linear << mu, 1, 0, mu;
    centre.duals = centre.basis.transpose();
    return centre;
  }

  std::vector<double> real_terms(const CentreSpace& centre, const std::vector<Monomial>& resonant) {
    std::vector<double> values;
    for (const Complex value : solve_homological_equation(map_, centre, resonant))
      values.push_back(value.real());
    return values;
  }

  // The equation of the conjugate coordinate has the mirror image of each term.
  std::vector<Complex> complex_terms(Complex lambda,
                                     const std::vector<std::array<int, 2>>& powers) {
    std::vector<Monomial> resonant;
    for (const auto& [own, conjugate] : powers)
      resonant.insert(resonant.end(), {{0, {own, conjugate}}, {1, {conjugate, own}}});
    CentreSpace centre = simple_space({lambda, std::conj(lambda)});
    centre.basis.col(1) = centre.basis.col(0).conjugate();
    const auto all = solve_homological_equation(map_, centre, resonant);
    std::vector<Complex> values;
    for (std::size_t k = 0; k < all.size(); k += 2) values.push_back(all[k]);
    return values;
  }

  LocalMap map_;
  CharacteristicMatrix d_;
  Eigen::Index variables_;
  Complex eigenvalue_;
};

}  // namespace

std::optional<NormalForm> normal_form_of_map(const Equations& equations, const VectorXd& state,
                                             int period, const std::string& type,
                                             Complex eigenvalue) {
  static const std::map<std::string, NormalForm (FormFinder::*)()> forms = {
      {"resonance_1_1", &FormFinder::resonance_1_1},
      {"resonance_1_2", &FormFinder::resonance_1_2},
      {"resonance_1_3", &FormFinder::resonance_1_3},
      {"resonance_1_4", &FormFinder::resonance_1_4},
      {"fold_flip", &FormFinder::fold_flip},
      {"generalized_flip", &FormFinder::generalized_flip},
      {"chenciner", &FormFinder::chenciner}};
  if (!forms.contains(type)) return std::nullopt;
  FormFinder finder(equations, state, period, eigenvalue);
  NormalForm form = (finder.*forms.at(type))();
  const auto is_finite = [](const auto& term) { return std::isfinite(std::abs(term.second)); };
  return std::ranges::all_of(form.terms, is_finite) ? std::optional(std::move(form)) : std::nullopt;
}

}  // namespace lyapscan
