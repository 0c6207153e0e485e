// One cell, as the life cycle and shooting see it.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/forcing.hpp"
#include "kernels/classify/series.hpp"
#include "kernels/cost.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/graded_product.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/column.hpp"
#include "kernels/record/record.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/results.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

using State = Vector<Scalar>;

LYAPSCAN_TRAIT bool kHasEarlyTest = kCanShoot && kCanWind && !Model::kFlow && kCanHaveTorus;

// The equations and their derivatives at one point.
struct Linearisation {
  State value;
  Jacobian<Scalar> entries;
  Matrix<Scalar> jacobian;  // a matrix-free model has none
  bool out_of_range;        // the fast pass could not hold an `exp`, so none of this can be trusted
  bool lost_digits;         // rounding has wiped out an equation, which only the wide pass tells
  bool finite;              // the value and the matrix are
};

// The working memory of the life cycle, which may be too large for a thread's stack.
struct Scratch {
  Linearisation linearisation;
  LinearSystem<> system;
  GradedProduct<Big> product;
  // No two of these are needed at once, but the generic build's lists cannot share their memory.
#ifndef LYAPSCAN_GENERIC
  union {
#endif
    Matrix<Big> factor;
    List<Vector<Big>, kFrameVectors> frame;
    ByDirection<Estimate> estimates;
#ifndef LYAPSCAN_GENERIC
  };
#endif
  ByDirection<double> growths;
  Jump<Scalar> projection;
};

struct Cell : Column {
  Plan plan;  // of the present window
  Record& record;
  Scratch& scratch;
  double spent = 0;  // the multiply-adds that large matrices have cost since the last launch

  // Whether this launch has room for that many more multiply-adds. If it has not, the cell asks for
  // another launch, in which the caller must begin again.
  LYAPSCAN_FN bool affords(double operations) {
    LYAPSCAN_TRAIT ModelSize kSize = {kN, Model::kOperations, Model::kFlow};
    if (has_large_matrices(kSize)) {
      LYAPSCAN_TRAIT double kMost = launch_operations(kSize);
      if (spent > 0 && spent + operations > kMost) request(Task::kAdvance);
      spent += operations;
    }
    return !waiting;
  }

  // Makes the cell begin its life again, in another pass.
  LYAPSCAN_FN Outcome start_again_in(Pass pass) {
    set_status(status_of({pass, Task::kStart}));
    return Outcome::kWaiting;
  }

  [[nodiscard]] LYAPSCAN_INLINE Schedule schedule() const {
    return {plan, kHasEarlyTest && record.orbit.is_in_early_test};
  }

  [[nodiscard]] LYAPSCAN_INLINE StoredConstants constants() const { return {record.constants}; }

  // A flow's modes say on which side of each switch it is. They are the first constants.
  LYAPSCAN_FN void set_modes(const ModeRows& modes) const {
    LYAPSCAN_ROLLED for (int k = 0; k < Model::kModes; ++k) record.constants[k] = Scalar(modes[k]);
  }
  LYAPSCAN_FN void save_modes(ModeRows& modes) const {
    LYAPSCAN_ROLLED for (int k = 0; k < Model::kModes; ++k) modes[k] = to_double(constants()[k]);
  }

  [[nodiscard]] LYAPSCAN_INLINE Forcing forcing() const {
    return Model::kForced ? Forcing(record.forcing.kind) : Forcing::kNone;
  }
  // Whether the section is the start of each period of the forcing.
  [[nodiscard]] LYAPSCAN_INLINE bool is_stroboscopic() const {
    return forcing() == Forcing::kPeriodic;
  }

  // The window so far, as the classifier sees it.
  [[nodiscard]] LYAPSCAN_COLD Window window() const {
    // Classical Runge-Kutta steps of a given length have no estimate of their error.
    constexpr double kLeastUncheckedError = Model::kFlow && !Model::kAdaptive ? 1e-6 : 0;
    const HistoryRows& history = record.history;
    Window window;
    window.variables = &history.variables[0];
    window.variable_count = kN;
    window.cohorts = &history.cohorts[0];
    window.cohort_count = kCohorts;
    window.directions = &history.directions[0];
    window.direction_count = kDirections;
    window.times = &history.times;
    window.last = record.orbit.boundary;
    window.is_flow = kContinuousTime;
    window.is_single = !kIsDouble<Scalar>;
    window.has_whole_spectrum = kDelays == 0 && kDirections == kN;
    window.has_relative_lengths = kDelays == 0;
    window.forcing = forcing();
    window.forcing_period = record.forcing.period;
    window.tolerance = max(plan.tolerance, +kLeastUncheckedError);
    return window;
  }

  // The same cell as an integration in numbers of type T would see it.
  template <class T>
  [[nodiscard]] LYAPSCAN_INLINE Cells<T> as_lane() const {
    return {launch, record, {{column}}, 1};
  }

  // The equations at `x`, for an orbit that has always been there. The result is valid until the
  // next call.
  [[nodiscard]] LYAPSCAN_COLD Linearisation& linearise(const State& x, double time) const {
    Linearisation& there = scratch.linearisation;
    RangeFlag<Scalar> flag;
    there.value =
        Model::linearise(with_constant_past(x), constants(), Scalar(time), flag, there.entries);
    Model::expand(there.entries, constants(), there.jacobian);
    there.out_of_range = !kWidePass && flag.raised();
    there.lost_digits = kWidePass && flag.raised();
    there.finite = all_finite(there.value);
    LYAPSCAN_ROLLED for (int j = 0; j < kMatrixSize; ++j) {
      there.finite = there.finite && all_finite(there.jacobian[j]);
    }
    return there;
  }

  // The weights that make each variable's own size count as 1.
  [[nodiscard]] LYAPSCAN_COLD State weights() const {
    return reciprocals(record.units.scale.get());
  }

  [[nodiscard]] LYAPSCAN_COLD double distance_between(const State& a, const State& b) const {
    return distance(a, b, weights(), constants());
  }
};

// Reports a cell that has no answer.
LYAPSCAN_COLD Outcome give_up(const Cell& cell, Regime why) {
  cell.report_no_answer(why);
  if (cell.plan.trace == 0) cell.clear_kept_points();
  return Outcome::kEnded;
}

}  // namespace lyapscan::kernel
