// One cell, as the review sees it.
#pragma once

#include "kernels/cell/cells.hpp"
#include "kernels/cell/column.hpp"
#include "kernels/cell/record.hpp"
#include "kernels/cell/stored.hpp"
#include "kernels/cost.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/elimination.hpp"
#include "kernels/linear/graded_product.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/results.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/systems/system.hpp"

namespace lyapscan::kernel {

using State = Vector<Scalar>;

// In multiply-adds: a product of two matrices, and one that is graded afterwards.
constexpr double kProductCost = (kWidePass ? kWideOperation : 1) * kN * kN * kN;
constexpr double kGradedProductCost = 3 * kWideOperation * kN * kN * kN;

// The equations and their derivatives at one point.
struct Linearisation {
  State value;
  Jacobian<Scalar> entries;
  Matrix<Scalar> jacobian;
  bool out_of_range;  // the fast `exp` was, so none of this can be trusted
  bool lost_digits;   // rounding has wiped out an equation; only the wide pass tells
  bool finite;
};

// The review's matrices.
struct Scratch {
  Linearisation linearisation;
  LinearSystem<> system;
  GradedProduct<Big> product;
  Matrix<Big> factor;
  Jump<Scalar> projection;
};

// Each doubling of a run makes all that went before its transient.
LYAPSCAN_FN Plan plan_of_cell(Plan plan, const OrbitRows& orbit) {
  if (orbit.doublings == 0) return plan;
  plan.duration = (plan.transient + plan.duration) * double(U64(1) << (orbit.doublings - 1));
  plan.transient = orbit.window_start;
  return plan;
}

struct Cell : Column {
  Plan plan;
  Record& record;
  Scratch& scratch;
  double spent = 0;  // multiply-adds, in this review

  // Whether this review has room for that many more. If not, it asks for another, in which the
  // stage must begin again.
  LYAPSCAN_FN bool affords(double operations) {
    constexpr ModelSize kSize = {kN, Model::kOperations, Model::kFlow};
    if constexpr (has_large_matrices(kSize)) {
      constexpr double kMost = launch_operations(kSize);
      if (spent > 0 && spent + operations > kMost) request(Task::kReview);
      spent += operations;
    }
    return !waiting;
  }

  [[nodiscard]] LYAPSCAN_INLINE StoredConstants constants() const { return {record.constants}; }

  LYAPSCAN_FN void set_modes(const ModeRows& modes) const {
    LYAPSCAN_ROLLED for (int k = 0; k < Model::kModes; ++k) record.constants[k] = Scalar(modes[k]);
  }
  LYAPSCAN_FN void save_modes(ModeRows& modes) const {
    LYAPSCAN_ROLLED for (int k = 0; k < Model::kModes; ++k) modes[k] = to_double(constants()[k]);
  }

  // The same cell as a sweep in numbers of type T would see it.
  template <class T>
  [[nodiscard]] LYAPSCAN_INLINE Cells<T> as_lane() const {
    return {launch, record, {{column}}, 1};
  }

  // The result is valid until the next call.
  [[nodiscard]] LYAPSCAN_COLD Linearisation& linearise(const State& x, double time) const {
    Linearisation& there = scratch.linearisation;
    RangeFlag<Scalar> flag;
    there.value = Model::linearise(x, constants(), Scalar(time), flag, there.entries);
    Model::expand(there.entries, constants(), there.jacobian);
    there.out_of_range = !kWidePass && flag.raised();
    there.lost_digits = kWidePass && flag.raised();
    there.finite = all_finite(there.value);
    LYAPSCAN_ROLLED for (int j = 0; j < kN; ++j) there.finite =
        there.finite && all_finite(there.jacobian[j]);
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

}  // namespace lyapscan::kernel
