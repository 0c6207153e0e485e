// Newton's method for a cycle. The stepper's `Walker` is defined before this header.
#pragma once

#include "kernels/cell/multipliers.hpp"

namespace lyapscan::kernel {

// Solves matrix * x = right by elimination with row pivoting. Singular directions get 0.
LYAPSCAN_COLD Vector<double> solve(Matrix<double> matrix, Vector<double> right) {
  LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
    LYAPSCAN_UNROLL for (int i = k + 1; i < kN; ++i) {
      const bool swap = abs(matrix[k][i]) > abs(matrix[k][k]);
      LYAPSCAN_UNROLL for (int j = k; j <= kN; ++j) {
        Vector<double>& column = j < kN ? matrix[j < kN ? j : 0] : right;
        const double upper = swap ? column[i] : column[k];
        column[i] = swap ? column[k] : column[i];
        column[k] = upper;
      }
    }
    LYAPSCAN_UNROLL for (int i = k + 1; i < kN; ++i) {
      const double factor = matrix[k][k] == 0 ? 0 : matrix[k][i] / matrix[k][k];
      LYAPSCAN_UNROLL for (int j = k + 1; j < kN; ++j) matrix[j][i] -= factor * matrix[j][k];
      right[i] -= factor * right[k];
    }
  }
  LYAPSCAN_UNROLL for (int k = kN - 1; k >= 0; --k) {
    LYAPSCAN_UNROLL for (int j = k + 1; j < kN; ++j) right[k] -= matrix[j][k] * right[j];
    right[k] = matrix[k][k] == 0 ? 0 : right[k] / matrix[k][k];
  }
  return right;
}

template <class T>
struct Refined {
  Vector<T> point;
  bool converged = false;
  bool exact = false;    // the start returned to itself bit for bit
  bool resting = false;  // or to within rounding, but for variables on their way to zero
  double trace = 0;      // of the lap's derivative at `point`
  double bend = 0;       // how much that derivative differs at the start, free of units
};

// Looks for a point that returns to itself after `hops`, within `reach` of the walker.
// `neutral` accepts a resting start as it is, since Newton's method has nothing to hold on to.
template <class T>
LYAPSCAN_COLD Refined<T> refine(const Walker<T>& start, int hops, const Vector<T>& weights,
                                const Accuracy& accuracy, double reach, bool neutral) {
  constexpr int kIterations = 24;  // convergence is only linear next to a bifurcation
  // A variable that one iteration shrinks this much is taken to be zero. If it is not, the next
  // iteration moves it back.
  constexpr double kVanishing = 1e-3;

  Refined<T> cycle = {start.x};
  double first_trace = 0;
  double first_square = 0;
  double last_size = infinity<double>();
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Walker<T> walker = start;
    walker.x = cycle.point;
    Matrix<T> slope;
    Vector<T> level = filled<kN>(T(0));
    for (int hop = 0; hop < hops && !walker.failed; ++hop) {
      const Matrix<T> move = walker.hop();
      slope = hop == 0 ? move : multiply(move, slope);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = max(abs(walker.x[i]), level[i]);
    }
    if (walker.failed) return {start.x};

    Vector<T> residual;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) residual[i] = cycle.point[i] - walker.x[i];
    Model::centre(residual, start.constants);
    Matrix<double> system;
    Vector<double> right;
    double square = 0;
    cycle.trace = 0;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      right[i] = to_double(residual[i] * weights[i]);
      cycle.trace += to_double(slope[i][i]);
      LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
        system[j][i] = to_double(slope[j][i] * weights[i] / weights[j]) - (i == j ? 1 : 0);
        square += to_double(slope[j][i] * slope[i][j]);
      }
    }
    const Vector<double> step = solve(system, right);

    Vector<T> next = cycle.point;
    double size = 0;
    bool vanished = false;
    bool exact = true;
    bool resting = true;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T& old = cycle.point[i];
      exact = exact && residual[i] == T(0);
      if (old == T(0) && residual[i] == T(0)) continue;
      size += abs(step[i]);
      next[i] = old + T(step[i]) / weights[i];
      // A variable far below its unit is lost in `step`; its own multiplier tells its fate.
      const bool dwindling = abs(walker.x[i]) < abs(old) && abs(right[i]) < accuracy.resting &&
                             abs(fma(slope[i][i], old, -walker.x[i])) <=
                                 abs(residual[i]) * T(kVanishing);
      const bool vanishing = dwindling || abs(next[i]) <= abs(old) * T(kVanishing) ||
                             (is_positive(i) && next[i] < T(0));
      if (vanishing) next[i] = T(0);
      vanished = vanished || (vanishing && old != T(0));
      resting = resting && (dwindling || abs(residual[i]) <= level[i] * T(accuracy.resting));
      if (iteration == 0 && neutral && !dwindling) next[i] = old;
    }
    if (iteration == 0) {
      first_trace = cycle.trace;
      first_square = square;
      cycle.exact = cycle.converged = exact;
      cycle.resting = resting;
      if (exact) return cycle;
      if (neutral) {
        cycle.point = next;
        cycle.converged = resting;
        return cycle;
      }
    }
    cycle.bend = abs(cycle.trace - first_trace) + abs(square - first_square) / 2;
    if (!(size < last_size) && !vanished && last_size < infinity<double>()) {
      cycle.converged = last_size < accuracy.settled;
      return cycle;
    }
    Model::wrap(next, start.constants);
    if (!(distance(next, start.x, weights, start.constants) <= reach)) break;
    cycle.point = next;
    cycle.converged = size < accuracy.settled;
    if (iteration > 0 && !vanished && size < accuracy.settled * accuracy.candidate * 100) return cycle;
    last_size = vanished ? infinity<double>() : size;
    if (iteration + 1 == kIterations) return cycle;
  }
  cycle.converged = false;
  return cycle;
}

}  // namespace lyapscan::kernel
