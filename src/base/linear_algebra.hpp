// Eigen's decompositions, instantiated once: each takes longer to compile than a whole folder.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <span>
#include <vector>

namespace lyapscan {

using Complex = std::complex<double>;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

inline std::span<const double> values_of(const VectorXd& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

/// Accurate whatever the units of the variables. NaN if the matrix is not finite.
std::vector<Complex> eigenvalues(MatrixXd matrix);

/// By real part for a flow, and by modulus for a map; descending.
void sort_by_growth(std::vector<Complex>& values, bool flow);

/// By LU with row pivoting; not finite if the matrix is singular.
VectorXd solve_linear(const MatrixXd& matrix, const VectorXd& right);
/// The same into `right`, for a small system in a hot loop: it allocates nothing, and overwrites
/// `matrix`.
void solve_in_place(MatrixXd& matrix, VectorXd& right);
VectorXcd solve_complex(const MatrixXcd& matrix, const VectorXcd& right);
double determinant_of(const MatrixXd& matrix);

/// The square Q of matrix = Q R. `matrix` becomes R.
MatrixXd orthogonal_factor(MatrixXd& matrix);

/// The logarithms of the eigenvalues of ... A2 A1, however much they differ in size.
std::vector<Complex> log_eigenvalues_of_product(const std::vector<MatrixXd>& factors);

/// The unit vector that a nearly singular matrix takes nearly to zero.
VectorXcd null_vector(const MatrixXcd& matrix);
/// A unit eigenvector for a simple eigenvalue.
VectorXcd eigenvector(const MatrixXd& matrix, Complex eigenvalue);

}  // namespace lyapscan
