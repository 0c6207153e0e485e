#pragma once

#include "analysis/equations.hpp"

namespace lyapscan {

/// Coefficients by Kuznetsov's projection formulas, with a unit eigenvector q and <p, q> = 1.
/// `eigenvalue` is the critical one.

/// <p, B(q, q)>/2, with the largest component of q positive. Zero at a cusp or pitchfork.
double quadratic_coefficient(Equations& equations, const VectorXd& state, int period,
                             double eigenvalue);

/// Positive if supercritical.
double flip_coefficient(Equations& equations, const VectorXd& state, int period);

/// Of a Hopf or Neimark-Sacker point: negative if supercritical. It is not divided by the
/// frequency.
double rotation_coefficient(Equations& equations, const VectorXd& state, int period,
                            Complex eigenvalue);

}  // namespace lyapscan
