#include "analysis/cycles/collocation.hpp"

#include "base/limits.hpp"

namespace lyapscan::cycles {
namespace {

// The integral phase condition: a step is orthogonal to the cycle's own velocity.
VectorXd phase_row(const Cycle& cycle) {
  VectorXd row = VectorXd::Zero(cycle.u.size()), velocity(cycle.n);
  for (int j = 0; j < cycle.pieces(); ++j) {
    for (const GaussPoint& point : gauss_points()) {
      cycle.combine(cycle.u, j, point.slopes, velocity.data());
      for (int k = 0; k <= kDegree; ++k) {
        for (int i = 0; i < cycle.n; ++i) {
          row[(kDegree * j + k) * cycle.n + i] +=
              point.weight * point.basis[k] * velocity[i] * cycle.weights[i] * cycle.weights[i];
        }
      }
    }
  }
  return row;
}

// The equation log T = log (forcing cycles * forcing period), as its row and its right-hand side.
std::pair<VectorXd, double> forced_time_row(const Calendar& calendar, const Cycle& cycle) {
  VectorXd row = VectorXd::Unit(cycle.u.size(), cycle.time_index());
  const Eigen::Index axes = row.size() - cycle.time_index() - 1;
  row.tail(axes) = -calendar.log_period_slopes().head(axes);
  return {row, std::log(cycle.forcing_cycles * calendar.period() / cycle.time())};
}

}  // namespace

void eliminate_columns(RowMatrix& matrix, int count, int candidates) {
  const Eigen::Index width = matrix.cols();
  for (int k = 0; k < count; ++k) {
    int pivot = k;
    for (int i = k + 1; i < candidates; ++i)
      pivot = std::abs(matrix(i, k)) > std::abs(matrix(pivot, k)) ? i : pivot;
    double* const top = &matrix(k, 0);
    if (pivot != k) std::swap_ranges(top + k, top + width, &matrix(pivot, k));
    const double inverse = 1 / top[k];
    for (int i = k + 1; i < matrix.rows(); ++i) {
      double* const row = &matrix(i, 0);
      const double factor = row[k] * inverse;
      if (factor == 0) continue;
      for (Eigen::Index j = k + 1; j < width; ++j) row[j] -= factor * top[j];
    }
  }
}

void linearise_piece(VectorField& field, const Cycle& cycle, int piece, RowMatrix& matrix,
                     int first_row, int extras) {
  const int n = cycle.n;
  const Timing timing = timing_of(field, cycle, piece);
  // Over an impulse the slope is the jump, which depends on the piece's first node alone.
  const bool jumps = timing.event != kNoEvent;
  const double h = jumps ? 1 : timing.span;
  std::array<double, limits::kVariables> z = {}, slope = {};
  for (int g = 0; g < kDegree; ++g) {
    const GaussPoint& point = gauss_points()[g];
    const NodeWeights& basis = jumps ? kFirstNode : point.basis;
    const double t = timing.start + point.fraction * timing.span;
    const Eigen::Vector2d t_slopes = timing.start_slopes + point.fraction * timing.span_slopes;
    cycle.combine(cycle.u, piece, basis, z.data());
    cycle.combine(cycle.u, piece, point.slopes, slope.data());
    field.evaluate(z.data(), t, timing.event);
    // An absent population is made to decay and to affect nothing. It then stays at exactly 0, and
    // the equations stay regular where it could invade.
    for (int i = 0; i < n; ++i) {
      if (has_variable(cycle.absent, i))
        field.jacobian.col(i) = -VectorXd::Unit(n, i) / (jumps ? 2 : cycle.time());
    }
    for (int i = 0; i < n; ++i) {
      double* const row = &matrix(first_row + g * n + i, 0);
      const double weight = cycle.weights[i];
      for (int k = 0; k <= kDegree; ++k) {
        for (int j = 0; j < n; ++j) row[k * n + j] = -weight * h * basis[k] * field.jacobian(i, j);
        row[k * n + i] += weight * point.slopes[k];
      }
      const double drift = h * field.jacobian(i, n + field.axes);
      row[extras] = -weight * (timing.span * field.rate[i] + t * drift);
      for (int a = 0; a < field.axes; ++a) {
        row[extras + 1 + a] =
            -weight * (h * field.jacobian(i, n + a) + timing.span_slopes[a] * field.rate[i] +
                       t_slopes[a] * drift);
      }
      row[extras + 1 + field.axes] = weight * (h * field.rate[i] - slope[i]);
    }
  }
}

// The pieces are eliminated in turn. After each, n rows tie its end to the start of the cycle.
MatrixXd solve_cycle(VectorField& field, const Cycle& cycle, const VectorXd& offset,
                     const std::vector<VectorXd>& borders) {
  const int n = cycle.n, inner = kDegree * n, extras = field.axes + 1, sides = extras;
  // Columns: a piece's nodes, the last of which stays; the start; the extras; the sides.
  const int start = inner + n, first_extra = start + n, first_side = first_extra + extras;
  const int kept = n + extras;  // rows
  std::vector<VectorXd> rows = borders;
  double right = 0;
  rows.insert(rows.begin(), VectorXd());
  field.enter(cycle.shares(), cycle.logarithmic);
  if (field.calendar) {
    std::tie(rows[0], right) = forced_time_row(*field.calendar, cycle);
  } else {
    rows[0] = phase_row(cycle);
  }

  RowMatrix front = RowMatrix::Zero(inner + kept, first_side + sides);
  RowMatrix pivots(cycle.pieces() * inner, front.cols());
  front.block(inner, inner, n, n) = cycle.weights.asDiagonal();
  front.block(inner, start, n, n) = (-cycle.weights).asDiagonal();
  for (int r = 0; r < extras; ++r) {
    front.block(start + r, inner, 1, n) = rows[r].head(n).transpose();
    front.block(start + r, first_extra, 1, extras) = rows[r].tail(extras).transpose();
    front(start + r, first_side + r) = r == 0 ? right : 1;
  }
  for (int j = 0; j < cycle.pieces(); ++j) {
    for (int r = inner; r < inner + kept; ++r) {
      double* const row = &front(r, 0);
      std::copy_n(row + inner, n, row);
      std::fill_n(row + n, inner, 0);
      if (r >= start) std::copy_n(&rows[r - start][j * inner + n], inner, row + n);
    }
    front.topRows(inner).setZero();
    linearise_piece(field, cycle, j, front, 0, first_extra);
    eliminate_columns(front, inner, start);
    pivots.middleRows(j * inner, inner) = front.topRows(inner);
  }

  const int last = 2 * n + extras;
  RowMatrix ends = RowMatrix::Zero(last, last + sides);
  ends.topRows(kept) = front.bottomRightCorner(kept, last + sides);
  const auto values = cycle.values(cycle.u);
  for (int i = 0; i < n; ++i) {
    ends(kept + i, i) = cycle.weights[i];
    ends(kept + i, n + i) = -cycle.weights[i];
    ends(kept + i, last) =
        cycle.weights[i] * (values(i, 0) + offset[i] - values(i, cycle.nodes() - 1));
  }
  for (int r = 0; r < last; ++r) ends.row(r) /= ends.row(r).head(last).cwiseAbs().maxCoeff();
  eliminate_columns(ends, last, last);

  MatrixXd solution(cycle.u.size(), sides);
  std::vector<double> x(first_side);
  const auto substitute = [](const double* row, int k, int width, int side, double* unknowns) {
    double sum = row[width + side];
    for (int c = k + 1; c < width; ++c) sum -= row[c] * unknowns[c];
    unknowns[k] = sum / row[k];
  };
  for (int side = 0; side < sides; ++side) {
    for (int k = last - 1; k >= 0; --k) substitute(&ends(k, 0), k, last, side, &x[inner]);
    std::copy_n(&x[inner], n, &solution(cycle.time_index() - n, side));
    std::copy_n(&x[first_extra], extras, &solution(cycle.time_index(), side));
    for (int j = cycle.pieces() - 1; j >= 0; --j) {
      for (int k = inner - 1; k >= 0; --k)
        substitute(&pivots(j * inner + k, 0), k, first_side, side, x.data());
      std::copy_n(x.data(), inner, &solution(j * inner, side));
      std::copy_n(x.data(), n, &x[inner]);
    }
  }
  return solution;
}

}  // namespace lyapscan::cycles
