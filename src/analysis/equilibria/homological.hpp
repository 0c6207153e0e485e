// Finds the normal form of a map on a centre manifold of one or two dimensions. The manifold is
// x = H(w) and the normal form is w -> G(w), both polynomials. They solve the homological equation
//
//     f(H(w)) = H(G(w))
//
// one degree at a time. A homogeneous polynomial of degree k in two variables is fixed by its
// values in k + 1 directions. So the equation is imposed along that many lines w = s u, where it
// needs only power series in s.
#pragma once

#include <array>
#include <vector>

#include "analysis/equilibria/local_map.hpp"

namespace lyapscan {

/// The linear part of the problem, with A Q = Q L for the map's Jacobian A.
struct CentreSpace {
  MatrixXcd basis;   ///< Q, which has one or two columns
  MatrixXcd linear;  ///< L, which is diagonal or a Jordan block
  /// Row i gives the part of a vector that counts as lying along column i of Q.
  MatrixXcd duals;
  bool is_conjugate_pair = false;  ///< The second coordinate is then the conjugate of the first.
};

/// The term w0^powers[0] w1^powers[1] of one component of G.
struct Monomial {
  int component;
  std::array<int, 2> powers;

  [[nodiscard]] int degree() const { return powers[0] + powers[1]; }
};

/// The coefficients of the terms that no change of coordinates can remove. All of those must be
/// listed, in order of their degree, which may be up to LocalMap::kOrder. The coefficients are not
/// finite if the map has a further critical eigenvalue.
std::vector<Complex> solve_homological_equation(LocalMap& map, const CentreSpace& centre,
                                                const std::vector<Monomial>& resonant);

}  // namespace lyapscan
