#include "base/linear_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "base/random.hpp"

namespace lyapscan {
namespace {

// A variable that no other depends on, or that depends on no other, gives its diagonal entry as an
// exact eigenvalue. This is how a missing species appears.
bool deflate(MatrixXd& matrix, std::vector<Complex>& values) {
  const Eigen::Index last = matrix.rows() - 1;
  for (Eigen::Index i = 0; i <= last; ++i) {
    const int diagonal = matrix(i, i) != 0 ? 1 : 0;
    if ((matrix.row(i).array() != 0).count() > diagonal &&
        (matrix.col(i).array() != 0).count() > diagonal) {
      continue;
    }
    values.emplace_back(matrix(i, i));
    matrix.row(i).swap(matrix.row(last));
    matrix.col(i).swap(matrix.col(last));
    matrix.conservativeResize(last, last);
    return true;
  }
  return false;
}

// Osborne's scaling by powers of two.
void balance(MatrixXd& matrix) {
  constexpr int kSweeps = 8;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
      const double diagonal = std::exchange(matrix(i, i), 0);
      const int shift = (std::ilogb(matrix.row(i).cwiseAbs().maxCoeff()) -
                         std::ilogb(matrix.col(i).cwiseAbs().maxCoeff())) /
                        2;
      matrix.col(i) *= std::ldexp(1.0, shift);
      matrix.row(i) *= std::ldexp(1.0, -shift);
      matrix(i, i) = diagonal;
    }
  }
}

// The logarithms of the eigenvalues of rotation ... A2 A1, where each A is the block of a factor on
// the diagonal from `first`. The product is normalised after each factor, so it cannot overflow.
std::vector<Complex> log_eigenvalues_of_block(const MatrixXd& rotation,
                                              const std::vector<MatrixXd>& factors,
                                              Eigen::Index first, Eigen::Index size) {
  MatrixXd product = MatrixXd::Identity(size, size), next = product;
  double log_scale = 0;
  for (const MatrixXd& factor : factors) {
    next.noalias() = factor.block(first, first, size, size).lazyProduct(product);
    if (next.isZero(0)) return std::vector<Complex>(size, -INFINITY);
    log_scale += std::log(next.norm());
    product = next / next.norm();
  }
  auto logs = eigenvalues(rotation.block(first, first, size, size).lazyProduct(product));
  for (Complex& value : logs) value = std::log(value) + log_scale;
  return logs;
}

// The product gives a complex pair, or the larger of two real eigenvalues. The smaller is lost in
// its rounding, and follows from the factors' determinants.
std::vector<Complex> log_eigenvalues_of_2x2_product(const std::vector<MatrixXd>& factors) {
  constexpr double kRealPhase = 1e-15;  // above sin(pi) in doubles, which is 1.2e-16
  auto logs = log_eigenvalues_of_block(MatrixXd::Identity(2, 2), factors, 0, 2);
  if (std::abs(std::sin(logs[0].imag())) > kRealPhase) return logs;
  Complex log_determinant = 0;
  for (const MatrixXd& a : factors)
    log_determinant += std::log(Complex(a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0)));
  const Complex larger = logs[0].real() < logs[1].real() ? logs[1] : logs[0];
  if (std::isinf(larger.real())) return logs;
  const Complex smaller = log_determinant - larger;
  return {larger, Complex(smaller.real(), std::cos(smaller.imag()) < 0 ? std::numbers::pi : 0)};
}

}  // namespace

std::vector<Complex> eigenvalues(MatrixXd matrix) {
  std::vector<Complex> values;
  if (!matrix.allFinite()) {
    values.assign(matrix.rows(), std::numeric_limits<double>::quiet_NaN());
    return values;
  }
  while (matrix.rows() > 0 && deflate(matrix, values)) continue;
  if (matrix.rows() == 2) {
    // Stability maps solve millions of these.
    const double middle = matrix.trace() / 2;
    const double half_gap = (matrix(0, 0) - matrix(1, 1)) / 2;
    const Complex root = std::sqrt(Complex(half_gap * half_gap + matrix(0, 1) * matrix(1, 0)));
    const Complex larger = middle + (middle < 0 ? -root : root);
    const double product = matrix(0, 0) * matrix(1, 1) - matrix(0, 1) * matrix(1, 0);
    values.push_back(larger);
    values.push_back(root.real() == 0 ? std::conj(larger) : product / larger.real());
  } else if (matrix.rows() > 0) {
    balance(matrix);
    const VectorXcd rest = Eigen::EigenSolver<MatrixXd>(matrix, false).eigenvalues();
    values.insert(values.end(), rest.begin(), rest.end());
  }
  return values;
}

void sort_by_growth(std::vector<Complex>& values, bool flow) {
  std::ranges::sort(values, std::greater(), [&](Complex value) {
    return std::pair(flow ? value.real() : std::norm(value), value.imag());
  });
}

VectorXd solve_linear(const MatrixXd& matrix, const VectorXd& right) {
  return Eigen::PartialPivLU<MatrixXd>(matrix).solve(right);
}

void solve_in_place(MatrixXd& matrix, VectorXd& right) {
  const Eigen::Index n = right.size();
  for (Eigen::Index k = 0; k < n; ++k) {
    Eigen::Index pivot = k;
    for (Eigen::Index i = k + 1; i < n; ++i)
      pivot = std::abs(matrix(i, k)) > std::abs(matrix(pivot, k)) ? i : pivot;
    for (Eigen::Index j = k; j < n; ++j) std::swap(matrix(k, j), matrix(pivot, j));
    std::swap(right[k], right[pivot]);
    for (Eigen::Index i = k + 1; i < n; ++i) {
      const double factor = matrix(i, k) / matrix(k, k);
      for (Eigen::Index j = k + 1; j < n; ++j) matrix(i, j) -= factor * matrix(k, j);
      right[i] -= factor * right[k];
    }
  }
  for (Eigen::Index k = n - 1; k >= 0; --k) {
    for (Eigen::Index j = k + 1; j < n; ++j) right[k] -= matrix(k, j) * right[j];
    right[k] /= matrix(k, k);
  }
}

// As a real system of twice the size, which saves instantiating the complex decomposition.
VectorXcd solve_complex(const MatrixXcd& matrix, const VectorXcd& right) {
  const Eigen::Index n = matrix.rows();
  MatrixXd real(2 * n, 2 * n);
  real << matrix.real(), -matrix.imag(), matrix.imag(), matrix.real();
  VectorXd stacked(2 * n);
  stacked << right.real(), right.imag();
  const VectorXd parts = solve_linear(real, stacked);
  VectorXcd solution(n);
  for (Eigen::Index i = 0; i < n; ++i) solution[i] = {parts[i], parts[n + i]};
  return solution;
}

double determinant_of(const MatrixXd& matrix) {
  return matrix.rows() == 0 ? 1 : Eigen::PartialPivLU<MatrixXd>(matrix).determinant();
}

MatrixXd orthogonal_factor(MatrixXd& matrix) {
  const Eigen::HouseholderQR<MatrixXd> factors(matrix);
  matrix = factors.matrixQR().triangularView<Eigen::Upper>();
  return factors.householderQ();
}

// Orthogonal iteration. After a few passes the product is an orthogonal matrix times triangular
// factors, and that matrix couples only directions whose eigenvalues are of like size.
std::vector<Complex> log_eigenvalues_of_product(const std::vector<MatrixXd>& factors) {
  constexpr int kPasses = 4;
  // Each pass shrinks a coupling by the ratio of the two eigenvalues. Those that stay coupled are
  // then near enough in size to be found from one product.
  constexpr double kUncoupled = 1e-9;
  const Eigen::Index n = factors[0].rows();
  if (n == 2) return log_eigenvalues_of_2x2_product(factors);
  MatrixXd frame = MatrixXd::Identity(n, n), rotation = frame;
  std::vector<MatrixXd> triangles = factors;
  for (int pass = 0; pass < kPasses && n > 1; ++pass) {
    const MatrixXd start = frame;
    for (std::size_t k = 0; k < factors.size(); ++k) {
      triangles[k] = factors[k].lazyProduct(frame);
      frame = orthogonal_factor(triangles[k]);
    }
    rotation = start.transpose().lazyProduct(frame);
  }
  const auto splits_at = [&](Eigen::Index k) {
    return k == n || rotation.bottomLeftCorner(n - k, k).cwiseAbs().maxCoeff() < kUncoupled;
  };
  std::vector<Complex> logs;
  for (Eigen::Index first = 0, end = 1; first < n; first = end++) {
    while (!splits_at(end)) ++end;
    const auto block = log_eigenvalues_of_block(rotation, triangles, first, end - first);
    logs.insert(logs.end(), block.begin(), block.end());
  }
  return logs;
}

// This is inverse iteration.
VectorXcd null_vector(const MatrixXcd& matrix) {
  constexpr int kIterations = 3;
  VectorXcd vector(matrix.rows());
  for (Eigen::Index i = 0; i < vector.size(); ++i) vector[i] = mix_fraction(0, i);
  for (int i = 0; i < kIterations; ++i) vector = solve_complex(matrix, vector).normalized();
  return vector;
}

// The eigenvalue is shifted just enough to keep the system solvable.
VectorXcd eigenvector(const MatrixXd& matrix, Complex eigenvalue) {
  constexpr double kShift = 1e-11;  // relative, and well above the rounding of the eigenvalue
  MatrixXcd shifted = matrix.cast<Complex>();
  const double size = std::abs(eigenvalue) + matrix.diagonal().cwiseAbs().maxCoeff();
  shifted.diagonal().array() -= eigenvalue + kShift * (size > 0 ? size : 1);
  return null_vector(shifted);
}

}  // namespace lyapscan
