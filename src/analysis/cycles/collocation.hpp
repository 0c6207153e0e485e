// Orthogonal collocation (de Boor and Swartz, SIAM Journal on Numerical Analysis 10, 1973): on each
// piece of width h, the polynomial z satisfies dz/ds = T f(z) at the four Gauss points.
#pragma once

#include "analysis/cycles/cycle.hpp"

namespace lyapscan::cycles {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Clears the first `count` columns below the diagonal, with pivots from the first `candidates`
/// rows.
void eliminate_columns(RowMatrix& matrix, int count, int candidates);

/// Newton's equations for one piece, as rows of `matrix` from `first_row`. The columns are its
/// nodes, then from `extras` on log T, the axes, and minus the residual. The field must have
/// entered the cycle's parameters.
void linearise_piece(VectorField& field, const Cycle& cycle, int piece, RowMatrix& matrix,
                     int first_row, int extras);

/// Solves Newton's equations for a cycle that comes back to its start plus `offset`, and a row of
/// `borders` for each axis. The first column is the step that is orthogonal to the borders. Each
/// other is a direction in which the equations stay satisfied, with the product 1 with one border
/// and 0 with the rest. The phase is held, or in a forced flow the time.
MatrixXd solve_cycle(VectorField& field, const Cycle& cycle, const VectorXd& offset,
                     const std::vector<VectorXd>& borders);

}  // namespace lyapscan::cycles
