#include "analysis/equilibria/characteristic_matrix.hpp"

#include <cmath>

namespace lyapscan {
namespace {

// The share of its present value that a solution of the rate z had a time `lag` ago, or a
// derivative of that share in z.
Complex share_in_past(bool flow, Complex z, double lag, int order) {
  double factor = 1;
  for (int k = 0; k < order; ++k) factor *= flow ? -lag : -lag - k;
  if (flow) return factor * std::exp(-z * lag);
  return factor * std::pow(z, -static_cast<int>(std::lround(lag)) - order);
}

// The right or left null vector of D(z). Inverse iteration must solve with D, so it works at a
// point just beside z.
VectorXcd vector_beside(const CharacteristicMatrix& d, Complex z, bool is_left) {
  const double size = std::abs(z) + d.slopes.diagonal().cwiseAbs().maxCoeff();
  VectorXcd vector;
  // The shifts are relative. The first is well above the rounding of a simple eigenvalue. Beside a
  // double one D changes by the square of the shift, so the first may leave it singular.
  for (const double shift : {1e-11, 1e-6}) {
    const MatrixXcd matrix = d.at(z + shift * (size > 0 ? size : 1));
    vector = null_vector(is_left ? MatrixXcd(matrix.transpose()) : matrix);
    if (vector.allFinite()) break;
  }
  return vector;
}

}  // namespace

MatrixXcd CharacteristicMatrix::at(Complex z, int order) const {
  const Eigen::Index n = size();
  MatrixXcd matrix = MatrixXcd::Zero(n, n);
  if (order == 0) matrix = -slopes.leftCols(n).cast<Complex>();
  if (order <= 1) matrix.diagonal().array() += order == 0 ? z : 1;
  for (int j = 0; j < std::ssize(lags); ++j) {
    matrix.col(variables[j]) -=
        share_in_past(flow, z, lags[j], order) * slopes.col(n + j).cast<Complex>();
  }
  return matrix;
}

VectorXcd CharacteristicMatrix::with_past(const VectorXcd& v, Complex z) const {
  VectorXcd all(slopes.cols());
  all.head(size()) = v;
  for (int j = 0; j < std::ssize(lags); ++j)
    all[size() + j] = share_in_past(flow, z, lags[j], 0) * v[variables[j]];
  return all;
}

VectorXcd CharacteristicMatrix::right_vector(Complex z) const {
  return vector_beside(*this, z, false);
}

VectorXcd CharacteristicMatrix::left_vector(Complex z) const {
  return vector_beside(*this, z, true);
}

// The logarithmic derivative of det D is the trace of D^-1 D'.
std::optional<Complex> CharacteristicMatrix::root_near(Complex guess) const {
  constexpr int kMostSteps = 20;
  constexpr double kConverged = 1e-9;  // relative; the step after such a one is below rounding
  for (int turn = 0; turn < kMostSteps; ++turn) {
    const MatrixXcd value = at(guess), slope = at(guess, 1);
    Complex trace = 0;
    for (Eigen::Index i = 0; i < size(); ++i) trace += solve_complex(value, slope.col(i))[i];
    if (!std::isfinite(std::abs(trace)))
      return value.allFinite() ? std::optional(guess) : std::nullopt;
    guess -= 1.0 / trace;
    if (std::abs(trace) * kConverged * std::abs(guess) > 1) return guess;
  }
  return std::nullopt;
}

}  // namespace lyapscan
