#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {
namespace {

// The multilinear forms at a point, from derivatives along single directions by polarisation. With
// a delay their arguments have the delayed terms too, and the characteristic matrix D(z) takes the
// place of z I - A.
class MultilinearForms {
 public:
  MultilinearForms(Equations& equations, const VectorXd& state, int period, Complex eigenvalue)
      : d(equations.linearisation(state, period)),
        equations_(equations),
        state_(state),
        period_(period),
        left_(d.left_vector(eigenvalue)) {
    VectorXcd present = d.right_vector(eigenvalue);
    present *= scaling_of(present);
    left_ /= project(d.at(eigenvalue, 1) * present);
    q = d.with_past(present, eigenvalue);
  }

  CharacteristicMatrix d;
  VectorXcd q;

  [[nodiscard]] Complex project(const VectorXcd& v) const { return left_.cwiseProduct(v).sum(); }

  // D(shift)^-1 v, with its past.
  [[nodiscard]] VectorXcd resolvent(Complex shift, const VectorXcd& v) const {
    return d.with_past(solve_complex(d.at(shift), v), shift);
  }

  [[nodiscard]] const VectorXcd& complex_left() const { return left_; }
  [[nodiscard]] VectorXd left() const { return left_.real(); }

  VectorXcd b(const VectorXcd& u, const VectorXcd& v) {
    return combined(real_b(u.real(), v.real()) - real_b(u.imag(), v.imag()),
                    real_b(u.real(), v.imag()) + real_b(u.imag(), v.real()));
  }

  // C(q, q, conj q)
  VectorXcd c() {
    const VectorXd x = q.real();
    const VectorXd y = q.imag();
    const VectorXd sum = third(x + y);
    const VectorXd difference = third(x - y);
    return combined((4 * third(x) + sum + difference) / 6, (4 * third(y) + sum - difference) / 6);
  }

 private:
  static VectorXcd combined(const VectorXd& real, const VectorXd& imaginary) {
    return real.cast<Complex>() + Complex(0, 1) * imaginary.cast<Complex>();
  }

  VectorXd third(const VectorXd& direction) {
    return equations_.derivatives_along(state_, period_, direction).second;
  }

  VectorXd real_b(const VectorXd& u, const VectorXd& v) {
    const double size = u.norm() * v.norm();
    const auto second = [&](double sign) {
      return equations_.derivatives_along(state_, period_, u.normalized() + sign * v.normalized())
          .first;
    };
    return size * (second(1) - second(-1)) / 4;
  }

  Equations& equations_;
  const VectorXd& state_;
  int period_;
  VectorXcd left_;
};

// The eigenvalues that the terms in z conj(z) and in z^2 have.
std::pair<Complex, Complex> shifts_for(bool flow, Complex eigenvalue) {
  return {flow ? 0 : 1, flow ? 2.0 * eigenvalue : eigenvalue * eigenvalue};
}

// Twice the coefficient of z^2 conj(z), once the quadratic terms have been removed.
Complex resonant_cubic(MultilinearForms& forms, Complex eigenvalue) {
  const auto [steady_shift, doubled_shift] = shifts_for(forms.d.flow, eigenvalue);
  const VectorXcd conjugate = forms.q.conjugate();
  const VectorXcd steady = forms.resolvent(steady_shift, forms.b(forms.q, conjugate));
  const VectorXcd doubled = forms.resolvent(doubled_shift, forms.b(forms.q, forms.q));
  return forms.project(forms.c() + 2 * forms.b(forms.q, steady) + forms.b(conjugate, doubled));
}

}  // namespace

Complex scaling_of(const VectorXcd& eigenvector) {
  Eigen::Index largest = 0;
  eigenvector.cwiseAbs().maxCoeff(&largest);
  return std::abs(eigenvector[largest]) / eigenvector[largest] / eigenvector.norm();
}

VectorXd solve_singular(MatrixXd matrix, const VectorXd& w, const VectorXd& null,
                        const VectorXd& v) {
  const Eigen::Index n = v.size();
  matrix.conservativeResize(n + 1, n + 1);
  matrix.col(n) << w, 0;
  matrix.row(n) << null.transpose(), 0;
  return solve_linear(matrix, (VectorXd(n + 1) << v, 0).finished()).head(n);
}

CriticalVectors critical_vectors(Equations& equations, const VectorXd& state, int period,
                                 Complex eigenvalue) {
  const MultilinearForms forms(equations, state, period, eigenvalue);
  return {forms.q.head(state.size()), forms.complex_left().conjugate()};
}

double quadratic_coefficient(Equations& equations, const VectorXd& state, int period,
                             double eigenvalue) {
  MultilinearForms forms(equations, state, period, eigenvalue);
  return forms.project(forms.b(forms.q, forms.q)).real() / 2;
}

double cusp_coefficient(Equations& equations, const VectorXd& state, int period) {
  const double critical = equations.flow() ? 0 : 1;
  MultilinearForms forms(equations, state, period, critical);
  const VectorXd q = forms.q.head(state.size()).real();
  const VectorXd bend =
      solve_singular(forms.d.at(critical).real(), forms.d.at(critical, 1).real() * q, forms.left(),
                     forms.b(forms.q, forms.q).real());
  const VectorXcd bent = forms.b(forms.q, forms.d.with_past(bend.cast<Complex>(), critical));
  return forms.project(forms.c() + 3 * bent).real() / 6;
}

// With A q0 = 0, A q1 = q0, and p0 and p1 the dual vectors of the transpose. With a delay, A is
// -D(0), and the derivatives of D at 0 enter. Without one the first is I and the others are zero.
std::pair<double, double> takens_coefficients(Equations& equations, const VectorXd& state) {
  MultilinearForms forms(equations, state, 1, 0);
  const auto d = [&](int order) -> MatrixXd { return forms.d.at(0, order).real(); };
  const MatrixXd a = -d(0), transpose = a.transpose();
  // Inverse iteration is rough at a double eigenvalue, and serves only as a border.
  VectorXd q0 = forms.q.head(state.size()).real(), p1 = forms.d.left_vector(0).real().normalized();
  q0 = (q0 - solve_singular(a, p1, q0, a * q0)).normalized();
  p1 -= solve_singular(transpose, q0, p1, transpose * p1);
  const VectorXd q1 = solve_singular(a, p1, q0, d(1) * q0);
  const VectorXd chain = d(1) * q1 + d(2) * q0 / 2;
  p1 /= p1.dot(chain);
  VectorXd p0 = solve_singular(transpose, q0, p1, d(1).transpose() * p1);
  p0 -= (p0.dot(chain) + p1.dot(d(2) * q1 / 2 + d(3) * q0 / 6)) * p1;

  // The solutions of the linear equations are q0 and q1 + t q0.
  const VectorXcd steady = forms.d.with_past(q0.cast<Complex>(), 0);
  VectorXcd rising = forms.d.with_past(q1.cast<Complex>(), 0);
  for (int j = 0; j < std::ssize(forms.d.lags); ++j)
    rising[state.size() + j] -= forms.d.lags[j] * steady[state.size() + j];
  const VectorXd square = forms.b(steady, steady).real();
  return {p1.dot(square) / 2, p0.dot(square) + p1.dot(forms.b(steady, rising).real())};
}

double flip_coefficient(Equations& equations, const VectorXd& state, int period) {
  MultilinearForms forms(equations, state, period, -1);
  const VectorXcd shift = forms.resolvent(1, forms.b(forms.q, forms.q));
  return forms.project(forms.c() / 6 + forms.b(forms.q, shift) / 2).real();
}

double first_lyapunov_coefficient(Equations& equations, const VectorXd& state, int period,
                                  Complex eigenvalue) {
  MultilinearForms forms(equations, state, period, eigenvalue);
  const Complex cubic = resonant_cubic(forms, eigenvalue);
  return (equations.flow() ? cubic : cubic * std::conj(eigenvalue)).real() / 2;
}

// The resonant cubic term includes what the quadratic terms within the critical plane add to it.
// Taking those out again leaves g21.
PlanarCoefficients planar_coefficients(Equations& equations, const VectorXd& state, int period,
                                       Complex eigenvalue) {
  MultilinearForms forms(equations, state, period, eigenvalue);
  const VectorXcd conjugate = forms.q.conjugate();
  const Complex g20 = forms.project(forms.b(forms.q, forms.q)),
                g11 = forms.project(forms.b(forms.q, conjugate)),
                g02 = forms.project(forms.b(conjugate, conjugate));
  const auto [steady, doubled] = shifts_for(equations.flow(), eigenvalue);
  const Complex other = std::conj(eigenvalue);
  const Complex within_plane =
      2.0 * (g11 * g20 / (steady - eigenvalue) + std::norm(g11) / (steady - other)) +
      g20 * g11 / (doubled - eigenvalue) + std::norm(g02) / (doubled - other);
  return {g20, g11, g02, resonant_cubic(forms, eigenvalue) - within_plane};
}

}  // namespace lyapscan
