#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {
namespace {

// The multilinear forms at a point, from derivatives along single directions by polarisation.
class MultilinearForms {
 public:
  MultilinearForms(Equations& equations, const VectorXd& state, int period, Complex eigenvalue)
      : a(equations.jacobian(state, period)),
        q(eigenvector(a, eigenvalue)),
        equations_(equations),
        state_(state),
        period_(period) {
    Eigen::Index largest = 0;
    q.cwiseAbs().maxCoeff(&largest);
    q *= std::abs(q[largest]) / q[largest];
    left_ = eigenvector(a.transpose(), eigenvalue);
    left_ /= project(q);
  }

  MatrixXd a;
  VectorXcd q;

  [[nodiscard]] Complex project(const VectorXcd& v) const { return left_.cwiseProduct(v).sum(); }

  // (shift - A)^-1 v
  [[nodiscard]] VectorXcd resolvent(Complex shift, const VectorXcd& v) const {
    MatrixXcd matrix = -a.cast<Complex>();
    matrix.diagonal().array() += shift;
    return solve_complex(matrix, v);
  }

  // For a singular matrix M, the solution of M x = v - c w that is orthogonal to `null`.
  static VectorXd bordered(MatrixXd matrix, const VectorXd& w, const VectorXd& null,
                           const VectorXd& v) {
    const Eigen::Index n = v.size();
    matrix.conservativeResize(n + 1, n + 1);
    matrix.col(n) << w, 0;
    matrix.row(n) << null.transpose(), 0;
    return solve_linear(matrix, (VectorXd(n + 1) << v, 0).finished()).head(n);
  }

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

}  // namespace

double quadratic_coefficient(Equations& equations, const VectorXd& state, int period,
                             double eigenvalue) {
  MultilinearForms forms(equations, state, period, eigenvalue);
  return forms.project(forms.b(forms.q, forms.q)).real() / 2;
}

double cusp_coefficient(Equations& equations, const VectorXd& state, int period) {
  const double critical = equations.flow() ? 0 : 1;
  MultilinearForms forms(equations, state, period, critical);
  MatrixXd singular = forms.a;
  singular.diagonal().array() -= critical;
  const VectorXd bend = -MultilinearForms::bordered(singular, forms.q.real(), forms.left(),
                                                    forms.b(forms.q, forms.q).real());
  return forms.project(forms.c() + 3 * forms.b(forms.q, bend.cast<Complex>())).real() / 6;
}

// With A q0 = 0, A q1 = q0, and p0 and p1 the dual vectors of the transpose.
std::pair<double, double> takens_coefficients(Equations& equations, const VectorXd& state) {
  MultilinearForms forms(equations, state, 1, 0);
  const MatrixXd transpose = forms.a.transpose();
  // Inverse iteration is rough at a double eigenvalue, and serves only as a border.
  VectorXd q0 = forms.q.real(), p1 = eigenvector(transpose, 0).real().normalized();
  q0 = (q0 - MultilinearForms::bordered(forms.a, p1, q0, forms.a * q0)).normalized();
  p1 -= MultilinearForms::bordered(transpose, q0, p1, transpose * p1);
  const VectorXd q1 = MultilinearForms::bordered(forms.a, p1, q0, q0);
  p1 /= p1.dot(q1);
  VectorXd p0 = MultilinearForms::bordered(transpose, q0, p1, p1);
  p0 -= p0.dot(q1) * p1;
  const auto b = [&](const VectorXd& v) -> VectorXd {
    return forms.b(q0.cast<Complex>(), v.cast<Complex>()).real();
  };
  return {p1.dot(b(q0)) / 2, p0.dot(b(q0)) + p1.dot(b(q1))};
}

double flip_coefficient(Equations& equations, const VectorXd& state, int period) {
  MultilinearForms forms(equations, state, period, -1);
  const VectorXcd shift = forms.resolvent(1, forms.b(forms.q, forms.q));
  return forms.project(forms.c() / 6 + forms.b(forms.q, shift) / 2).real();
}

double first_lyapunov_coefficient(Equations& equations, const VectorXd& state, int period,
                                  Complex eigenvalue) {
  const bool flow = equations.flow();
  MultilinearForms forms(equations, state, period, eigenvalue);
  const VectorXcd conjugate = forms.q.conjugate();
  const VectorXcd steady = forms.resolvent(flow ? 0 : 1, forms.b(forms.q, conjugate));
  const VectorXcd doubled =
      forms.resolvent(flow ? 2.0 * eigenvalue : eigenvalue * eigenvalue, forms.b(forms.q, forms.q));
  const Complex cubic =
      forms.project(forms.c() + 2 * forms.b(forms.q, steady) + forms.b(conjugate, doubled));
  return (flow ? cubic : cubic * std::conj(eigenvalue)).real() / 2;
}

}  // namespace lyapscan
