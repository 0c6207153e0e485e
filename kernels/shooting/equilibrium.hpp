// A flow's equilibrium, as the fixed point of one Euler step x + h f(x). Its lap takes no
// integration, so this file fills in what an integration would.
#pragma once

#include "kernels/lifecycle/cell.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/graded_product.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/observers/outputs/outputs.hpp"
#include "kernels/shooting/rows.hpp"
#include "kernels/steppers/point_step.hpp"

namespace lyapscan::kernel {

// The multiply-adds of a product of two matrices, and of one that is graded afterwards.
LYAPSCAN_TRAIT double kProductCost = (kWidePass ? kWideOperation : 1) * kN * kN * kN;
LYAPSCAN_TRAIT double kGradedProductCost = 3 * kWideOperation * kN * kN * kN;

// A bound on the eigenvalues that hardly depends on the variables' units: the norm after balancing
// (Parlett and Reinsch, Numer. Math. 13, 1969). Overwrites `matrix`.
LYAPSCAN_COLD double fastest_rate(Matrix<Scalar>& matrix) {
  constexpr int kPasses = 4;
  const Scalar zero(0);
  Scalar norm = zero;
  LYAPSCAN_ROLLED for (int pass = 0; pass < kPasses; ++pass) {
    norm = zero;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
      Scalar row = zero, column = zero;
      LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
        if (j == i) continue;
        row = row + abs(matrix[j][i]);
        column = column + abs(matrix[i][j]);
      }
      // A variable coupled one way only adds nothing but its diagonal entry to the eigenvalues.
      const bool coupled = row != zero && column != zero;
      const Scalar factor = coupled ? sqrt(row) / sqrt(column) : zero;
      LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
        if (j == i) continue;
        matrix[i][j] = matrix[i][j] * factor;
        matrix[j][i] = coupled ? matrix[j][i] / factor : zero;
      }
      norm = max(abs(matrix[i][i]) + column * factor, norm);
    }
  }
  return to_double(norm);
}

// The step h is short enough for the Taylor series of exp(h J).
LYAPSCAN_COLD double choose_euler_step(const Cell& cell, const State& x, double time) {
  const double rate = fastest_rate(cell.linearise(x, time).jacobian);
  return rate > 0 && is_finite(0.5 / rate) ? 0.5 / rate : 1;
}

// Multiplies `matrix` by the derivative of the projection onto the surfaces on which the orbit
// slides, and returns the projected point.
LYAPSCAN_COLD State project(const Cell& cell, const State& x, StoredMatrix& matrix) {
  if (Model::kSlidingModes == 0 || !slides<Scalar>(cell.constants())) return x;
  Jump<Scalar>& jump = cell.scratch.projection;
  RangeFlag<Scalar> flag;
  Model::project(x, cell.constants(), Scalar(cell.record.shooting.candidate.time), flag, jump);
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    State row;
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) row[j] = matrix[j][i].get();
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) matrix[j][i] = dot(row, jump.column(j));
  }
  return jump.state();
}

// A field may have its equilibrium on the wrong side of a switch.
LYAPSCAN_COLD bool modes_hold_at(const Cell& cell, const State& x) {
  RangeFlag<Scalar> flag;
  const auto guards = Model::guards(with_constant_past(x), cell.constants(),
                                    Scalar(cell.record.shooting.candidate.time), flag);
  bool hold = !flag.raised();
  LYAPSCAN_ROLLED for (int j = 0; j < Model::kGuards; ++j) hold = hold && guards[j] >= Scalar(0);
  return hold;
}

// Stands in for the task kShoot. It returns false if the equations give no number.
LYAPSCAN_COLD bool shoot_equilibrium(const Cell& cell, const State& x) {
  Record& record = cell.record;
  const Scalar h(record.shooting.candidate.euler_step);
  const Linearisation& there = cell.linearise(x, record.shooting.candidate.time);
  LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
    record.shooting.monodromy.left[j] = plus_multiple(unit_vector<Scalar>(j), h, there.jacobian[j]);
  }
  const State start = project(cell, x, record.shooting.monodromy.left);
  const State end = plus_multiple(start, h, there.value);
  record.segment.state = end;
  record.level = magnitudes(end);
  // In a stiff flow h f is far below the rounding of x.
  record.shooting.newton.residual =
      plus_multiple(plus_multiple(x, Scalar(-1), start), -h, there.value);
  return there.finite && !there.out_of_range;
}

// Computes as many columns of exp(h J) as the launch affords. It returns true once all are there.
LYAPSCAN_COLD bool exponentiate(Cell& cell, const Matrix<Scalar>& jacobian, double h) {
  constexpr int kTerms = 18;
  Stored<int>& done = cell.record.shooting.candidate.columns;
  LYAPSCAN_ROLLED for (; done < kN; done = done + 1) {
    if (!cell.affords(kTerms * kProductCost / kN)) return false;
    const State unit = unit_vector<Scalar>(done);
    State column = unit;
    LYAPSCAN_ROLLED for (int term = kTerms; term > 0; --term) {
      column = plus_multiple(unit, Scalar(h / term), multiply(jacobian, column));
    }
    cell.record.shooting.monodromy.left[done] = column;
  }
  return true;
}

// Stands in for the task kSurvey. The multipliers of exp(h J) are those of the equilibrium's
// eigenvalues.
LYAPSCAN_COLD ShootingStep survey_equilibrium(Cell& cell) {
  Record& record = cell.record;
  const State x = record.shooting.final_point.point.get();
  const double h = record.shooting.candidate.duration = record.shooting.candidate.euler_step;
  const Linearisation& there = cell.linearise(x, record.shooting.candidate.time);
  if (!exponentiate(cell, there.jacobian, h) || !cell.affords(kGradedProductCost))
    return ShootingStep::kEquilibriumFound;
  project(cell, x, record.shooting.monodromy.left);
  LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) cell.scratch.factor[j][i] =
        to_big(record.shooting.monodromy.left[j][i].get());
  }
  GradedProduct<Big>& product = cell.scratch.product;
  product.set_identity();
  product.append(cell.scratch.factor);
  product.volume =
      slides<Scalar>(cell.constants()) ? Big(0) : exp(Big(h) * to_big(trace(there.jacobian)));
  store_product(cell.as_lane<double>(), product);

  Outputs::Accumulator<Scalar> outputs;
  outputs.load(cell.as_lane<Scalar>(), record.statistics.cycle);
  Constants<Scalar> constants;
  if (Model::kObservables > 0) cell.as_lane<Scalar>().load(record.constants, constants);
  record.segment.out_of_range = 0;
  outputs.see(PointStep<Scalar>{x, constants, Model::Real(record.shooting.candidate.time)});
  outputs.store(cell.as_lane<Scalar>(), record.statistics.cycle);
  // An observable may be out of range.
  return record.segment.out_of_range == 0 ? ShootingStep::kMultipliers : ShootingStep::kNextAttempt;
}

}  // namespace lyapscan::kernel
