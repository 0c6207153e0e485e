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

// The distance between a state and the one stored at `row`, in the cell's units.
template <class T>
LYAPSCAN_COLD double distance_to(const Cells<T>& one, const Vector<T>& x, int row) {
  return distance(x, one.vector(row), reciprocals(one.vector(kWork.scale)), stored_constants(one));
}

struct Refined {
  bool converged = false;
  bool exact = false;  // of the start, as in Correction
  bool resting = false;
  bool frozen = false;
  bool repels = false;  // surely, by the trace alone
  float bend = 0;       // how much the lap's derivative differs between the start and the cycle
};

// Asks for a point that returns to itself after `hops`, within `reach` of the one at row `from`, to
// be left at row `to`. `neutral` takes a resting start as it is, since Newton's method has nothing
// to hold on to.
struct Quest {
  int hops, from, to;
  bool neutral;
  double reach;
};

// What the search for a cycle must remember while a walker is under way.
template <class T>
struct Search {
  Accuracy limits;
  double time;  // at which every walker sets out

  // Of `capture`.
  Refined cycle;  // the one that the watch suggested
  int lag, hops, period;
  bool stuck, same;

  // Of `refine`.
  Quest quest;
  Refined latest;
  int iteration;
  double last_size, trace, square;

  // Of the lap so far, and of `correct`.
  int left;  // hops
  Matrix<T> slope;
  Vector<T> level, residual, weights;

  LYAPSCAN_FN bool loop() const { return Model::kFlow && lag > 0; }
  LYAPSCAN_FN int row() const { return period == hops ? kWork.cycle : kWork.shorter; }

  LYAPSCAN_FN Aside<Walker<T>> walker(const Cells<T>& one, int row) const {
    return aside(Walker<T>{one, one.vector(row), time});
  }
  LYAPSCAN_FN Aside<Walker<T>> walker_after(const Cells<T>& one, int row, int count) {
    Aside<Walker<T>> moved = walker(one, row);
    LYAPSCAN_ROLLED for (left = count; left > 0 && !moved.failed; --left) moved.hop();
    return moved;
  }
};

// Walks from the point at `row`, and leaves the lap's derivative and sizes in `search`.
template <class T>
LYAPSCAN_FN Aside<Walker<T>> run_lap(const Cells<T>& one, Search<T>& search, int hops, int row) {
  Aside<Walker<T>> walker = search.walker(one, row);
  Matrix<T>& slope = search.slope = identity<T>();
  Vector<T>& level = search.level = walker.level();
  LYAPSCAN_ROLLED for (int& left = search.left = hops; left > 0 && !walker.failed; --left) {
    put_back();
    const Matrix<T> move = walker.hop();
    put_back();
    slope = multiply(move, slope);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = max(abs(walker.x[i]), level[i]);
  }
  return walker;
}

// One iteration of Newton's method on the point that is being refined.
template <class T>
struct Correction {
  Vector<T> point;    // where it leads
  U64 dwindling = 0;  // variables on their way to zero
  double size = 0;    // of the move, in the cell's units
  double trace = 0;   // of the lap's derivative M, and of M^2: both are free of units
  double square = 0;
  bool failed = false;
  bool exact = true;      // the old point returned to itself bit for bit
  bool resting = true;    // or to within rounding, but for dwindling variables
  bool frozen = true;     // even measured against each variable's value at this very point
  bool vanished = false;  // a variable was set to zero
};

// Newton's move after a lap, in the cell's units.
template <class T>
LYAPSCAN_FN Vector<double> newton_step(const Search<T>& search) {
  const Vector<T>& weights = search.weights;
  Matrix<double> system;
  Vector<double> right;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    right[i] = to_double(search.residual[i] * weights[i]);
    LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) {
      put_back<kCramped>();
      system[j][i] = to_double(search.slope[j][i] * weights[i] / weights[j]) - (i == j ? 1 : 0);
    }
  }
  return solve(system, right);
}

template <class T>
LYAPSCAN_COLD Correction<T> correct(const Cells<T>& one, Search<T>& search) {
  // A variable that one iteration shrinks this much is taken to be zero. If it is not, the next
  // iteration moves it back.
  constexpr double kVanishing = 1e-3;
  const Aside<Walker<T>> walker = run_lap(one, search, search.quest.hops, search.quest.to);
  const Matrix<T>& slope = search.slope;
  const Accuracy& limits = search.limits;
  const Vector<T>& weights = search.weights = reciprocals(one.vector(kWork.scale));
  Vector<T>& residual = search.residual = one.vector(search.quest.to);
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) residual[i] = residual[i] - walker.x[i];
  Model::centre(residual, stored_constants(one));
  const Vector<double> step = newton_step(search);

  Correction<T> next;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    pause();
    const T old = next.point[i] = one.element(search.quest.to, i);
    const T moved = old + T(step[i]) / weights[i];
    put_back<kCramped>();
    // A variable far below its unit is lost in the linear system; its own multiplier tells its
    // fate.
    const bool dwindles =
        abs(walker.x[i]) < abs(old) * T(1 - 100 * limits.resting) &&
        to_double(abs(old) * weights[i]) < limits.candidate &&
        abs(fma(slope[i][i], old, -walker.x[i])) <= abs(residual[i]) * T(kVanishing);
    next.dwindling |= U64(dwindles) << i;
    next.exact = next.exact && residual[i] == T(0);
    // A population in a deep dip has not returned just because it is small again.
    const T size = is_positive(i) ? abs(old) : search.level[i];
    next.resting = next.resting && (dwindles || abs(residual[i]) <= size * T(limits.resting));
    next.frozen = next.frozen && (dwindles || abs(residual[i]) <= abs(old) * T(limits.resting));
    if (old == T(0) && residual[i] == T(0)) continue;  // absent, and stays so

    const bool vanishes =
        dwindles || abs(moved) <= abs(old) * T(kVanishing) || (is_positive(i) && moved < T(0));
    next.size += abs(step[i]);
    next.point[i] = vanishes ? T(0) : moved;
    next.vanished = next.vanished || (vanishes && old != T(0));
  }
  pause();
  Model::wrap(next.point, stored_constants(one));
  pause();
  next.failed = walker.failed;
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    next.trace += to_double(slope[i][i]);
    LYAPSCAN_UNROLL for (int j = 0; j < kN; ++j) next.square +=
        to_double(slope[j][i] * slope[i][j]);
  }
  return next;
}

template <class T>
LYAPSCAN_CALLED Refined refine(const Cells<T>& one, Search<T>& search, Quest asked) {
  constexpr int kIterations = 24;  // convergence is only linear next to a bifurcation
  const Accuracy& limits = search.limits;
  const auto& [hops, from, to, neutral, reach] = search.quest = asked;
  one.store(to, one.vector(from));
  Refined& cycle = search.latest = {};
  double& last_size = search.last_size = infinity<double>();
  LYAPSCAN_ROLLED for (int& iteration = search.iteration = 0; iteration < kIterations;
                       ++iteration) {
    put_back();
    const Correction<T> next = correct(one, search);
    if (next.failed) return {};
    if (iteration == 0) {
      cycle.exact = next.exact;
      cycle.resting = cycle.converged = next.resting;
      cycle.frozen = next.frozen;
      search.trace = next.trace;
      search.square = next.square;
    }
    if (cycle.exact || neutral) {
      // Once the dwindling variables are gone, the others must still be at rest.
      cycle.converged = next.resting;
      one.store(to, without(one.vector(to), next.dwindling));
      if (next.resting && next.dwindling != 0) continue;
      return cycle;
    }
    cycle.repels = abs(next.trace) > kN;
    cycle.bend = float(abs(next.trace - search.trace) + abs(next.square - search.square) / 2);
    // Once the corrections stop shrinking they are rounding noise, or Newton is lost.
    if (iteration > 0 && !next.vanished && !(next.size < last_size)) break;
    if (!(distance_to(one, next.point, from) <= reach)) return {};
    one.store(to, next.point);
    cycle.converged = next.size < limits.settled;
    if (iteration > 0 && !next.vanished && next.size < 100 * limits.candidate * limits.settled)
      break;
    last_size = next.vanished ? infinity<double>() : next.size;
  }
  return cycle;
}

}  // namespace lyapscan::kernel
