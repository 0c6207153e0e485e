#include "analysis/equilibria/homological.hpp"

#include <cmath>
#include <numbers>

#include "base/interrupt.hpp"

namespace lyapscan {
namespace {

// A row of coefficients of s^0, s^1, ...
using SeriesInS = Eigen::Matrix<Complex, 1, LocalMap::kOrder + 1>;
using CentrePath = std::array<SeriesInS, 2>;
using Powers = std::array<int, 2>;

SeriesInS monomial_along(const CentrePath& w, Powers powers) {
  SeriesInS product = SeriesInS::Unit(0);
  for (int i = 0; i < 2; ++i) {
    for (int factor = 0; factor < powers[i]; ++factor) {
      const SeriesInS before = product;
      for (int k = 0; k <= LocalMap::kOrder; ++k) {
        product[k] = 0;
        for (int j = 0; j <= k; ++j) product[k] += before[j] * w[i][k - j];
      }
    }
  }
  return product;
}

class HomologicalSolver {
 public:
  HomologicalSolver(LocalMap& map, const CentreSpace& centre)
      : map_(map),
        centre_(centre),
        a_(map.jacobian().cast<Complex>()),
        n_(map.size()),
        is_planar_(centre.basis.cols() == 2) {
    for (int i = 0; i < centre.basis.cols(); ++i)
      manifold_.push_back({{1 - i, i}, centre.basis.col(i)});
  }

  // Finds the terms of one degree of H, and those of G that are `wanted`. The unknowns are a vector
  // for each monomial of H, and then a number for each of those terms.
  void solve(int degree, const std::vector<Monomial>& wanted) {
    stop_if_asked();
    const int monomials = is_planar_ ? degree + 1 : 1;
    const Eigen::Index first_term = monomials * n_, size = first_term + std::ssize(wanted);
    MatrixXcd system = MatrixXcd::Zero(size, size);
    VectorXcd known = VectorXcd::Zero(size);
    for (int line = 0; line < monomials; ++line) {
      const CentrePath w = line_at(std::numbers::pi * line / monomials),
                       next = normal_form_along(w);
      // Only the linear part of G meets a term of H in its own degree.
      for (int m = 0; m < monomials; ++m) {
        auto block = system.block(line * n_, m * n_, n_, n_);
        block = a_ * monomial_along(w, {degree - m, m})[degree];
        block.diagonal().array() -= monomial_along(next, {degree - m, m})[degree];
      }
      for (int t = 0; t < std::ssize(wanted); ++t) {
        system.col(first_term + t).segment(line * n_, n_) =
            -centre_.basis.col(wanted[t].component) * monomial_along(w, wanted[t].powers)[degree];
      }
      known.segment(line * n_, n_) =
          manifold_along(next).col(degree) -
          map_.image(manifold_along(w).real()).col(degree).cast<Complex>();
    }
    for (int t = 0; t < std::ssize(wanted); ++t) {
      const Monomial free = free_term_of(wanted[t]);
      system.row(first_term + t).segment(free.powers[1] * n_, n_) =
          centre_.duals.row(free.component);
    }

    const VectorXcd solution = solve_complex(system, known);
    for (int m = 0; m < monomials; ++m)
      manifold_.push_back({{degree - m, m}, solution.segment(m * n_, n_)});
    for (int t = 0; t < std::ssize(wanted); ++t)
      terms.emplace_back(wanted[t], solution[first_term + t]);
  }

  std::vector<std::pair<Monomial, Complex>> terms;  // of G, beyond its linear part

 private:
  // For each term that G must keep, one term of H has no effect on the equation, and is set to
  // zero. With a Jordan block it is in the first component, and has the two powers exchanged.
  [[nodiscard]] Monomial free_term_of(const Monomial& kept) const {
    const bool is_jordan = is_planar_ && centre_.linear(0, 1) != 0.0;
    return is_jordan ? Monomial{0, {kept.powers[1], kept.powers[0]}} : kept;
  }

  // H is real along each of these lines.
  [[nodiscard]] CentrePath line_at(double angle) const {
    const SeriesInS s = SeriesInS::Unit(1);
    if (centre_.is_conjugate_pair) return {s * std::polar(1.0, angle), s * std::polar(1.0, -angle)};
    return {s * std::cos(angle), s * std::sin(angle)};
  }

  [[nodiscard]] CentrePath normal_form_along(const CentrePath& w) const {
    CentrePath image = {SeriesInS::Zero(), SeriesInS::Zero()};
    for (int i = 0; i < centre_.linear.rows(); ++i) {
      for (int j = 0; j < centre_.linear.cols(); ++j) image[i] += centre_.linear(i, j) * w[j];
    }
    for (const auto& [term, coefficient] : terms)
      image[term.component] += coefficient * monomial_along(w, term.powers);
    return image;
  }

  [[nodiscard]] MatrixXcd manifold_along(const CentrePath& w) const {
    MatrixXcd path = MatrixXcd::Zero(n_, LocalMap::kOrder + 1);
    for (const auto& [powers, vector] : manifold_) {
      const SeriesInS series = monomial_along(w, powers);
      for (int k = 0; k <= LocalMap::kOrder; ++k) path.col(k) += series[k] * vector;
    }
    return path;
  }

  LocalMap& map_;
  const CentreSpace& centre_;
  MatrixXcd a_;
  Eigen::Index n_;
  bool is_planar_;
  std::vector<std::pair<Powers, VectorXcd>> manifold_;  // the terms of H so far
};

}  // namespace

std::vector<Complex> solve_homological_equation(LocalMap& map, const CentreSpace& centre,
                                                const std::vector<Monomial>& resonant) {
  HomologicalSolver solver(map, centre);
  for (int degree = 2; degree <= resonant.back().degree(); ++degree) {
    std::vector<Monomial> wanted = resonant;
    std::erase_if(wanted, [&](const Monomial& term) { return term.degree() != degree; });
    solver.solve(degree, wanted);
  }
  std::vector<Complex> coefficients;
  for (const auto& [term, coefficient] : solver.terms) coefficients.push_back(coefficient);
  return coefficients;
}

}  // namespace lyapscan
