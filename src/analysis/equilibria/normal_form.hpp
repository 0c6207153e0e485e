#pragma once

#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

/// Coefficients by Kuznetsov's projection formulas, with a unit eigenvector q and <p, q> = 1.
/// `eigenvalue` is the critical one.

/// The factor that gives an eigenvector unit length, and makes its largest component positive.
Complex scaling_of(const VectorXcd& eigenvector);

/// For a singular matrix M, the solution of M x = v - c w that is orthogonal to `null`.
VectorXd solve_singular(MatrixXd matrix, const VectorXd& w, const VectorXd& null,
                        const VectorXd& v);

/// The vectors that all coefficients use. The product <p, v> takes the conjugate of p.
struct CriticalVectors {
  VectorXcd q, p;
};
CriticalVectors critical_vectors(Equations& equations, const VectorXd& state, int period,
                                 Complex eigenvalue);

/// The Taylor coefficients on the centre manifold of a Hopf or Neimark-Sacker point, in the
/// coordinate z = <p, x>. The equation of z has the terms g_jk z^j conj(z)^k / (j! k!).
struct PlanarCoefficients {
  Complex g20, g11, g02, g21;
};
PlanarCoefficients planar_coefficients(Equations& equations, const VectorXd& state, int period,
                                       Complex eigenvalue);

/// <p, B(q, q)>/2, with the largest component of q positive. Zero at a cusp or pitchfork.
double quadratic_coefficient(Equations& equations, const VectorXd& state, int period,
                             double eigenvalue);

/// Of a cusp: the cubic term on the centre manifold.
double cusp_coefficient(Equations& equations, const VectorXd& state, int period);

/// a and b of a Bogdanov-Takens point's normal form, x' = y, y' = a x^2 + b x y. Its cycles attract
/// if a b < 0.
std::pair<double, double> takens_coefficients(Equations& equations, const VectorXd& state);

/// Positive if supercritical.
double flip_coefficient(Equations& equations, const VectorXd& state, int period);

/// Of a Hopf or Neimark-Sacker point: negative if supercritical. It is not divided by the
/// frequency.
double first_lyapunov_coefficient(Equations& equations, const VectorXd& state, int period,
                                  Complex eigenvalue);

}  // namespace lyapscan
