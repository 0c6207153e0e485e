// A cell's inputs, results and status, as the life cycle uses them.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/results.hpp"

namespace lyapscan::kernel {

struct Column {
  const Launch& launch;
  int column;
  bool waiting = false;  // for another launch, or finished

  [[nodiscard]] LYAPSCAN_INLINE double input(int row) const {
    return launch.inputs[U64(row) * launch.columns + column];
  }
  [[nodiscard]] LYAPSCAN_INLINE double& result(int row) const {
    return result_at(launch, column, row);
  }
  LYAPSCAN_INLINE void report(int row, double value) const {
    write_result(launch, column, row, value);
  }
  template <class T>
  LYAPSCAN_COLD void report(int first_row, const Vector<T>& values) const {
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) report(first_row + i, to_double(values[i]));
  }

  // The task that the cell has asked for last.
  [[nodiscard]] LYAPSCAN_INLINE Task task() const {
    return Queue::at(launch.status[column] / kRanks).task;
  }

  // Says what the cell needs next. The life cycle then stops until that has been launched.
  LYAPSCAN_INLINE void set_status(int status) {
    launch.status[column] = status;
    waiting = true;
  }
  LYAPSCAN_INLINE void request(Task task, int rank = 0) {
    set_status(status_of({kPass, task}, rank));
  }

  // Counts and codes become 0, and every real value but the kept points NaN.
  LYAPSCAN_COLD void clear_results() const {
    LYAPSCAN_ROLLED for (int row = 0; row < kResult.orbit; ++row) {
      result(row) = row >= kResult.extinct && row < kResult.outputs ? 0 : not_a_number<double>();
    }
    result(kResult.period) = result(kResult.forcing_cycles) = 0;
    result(kResult.doubt) = result(kResult.spectrum_class) = 0;
  }

  // Reports a cell that has no answer. Its regime says why, and every other real value is NaN. It
  // can be undecided for one reason only: its equations have lost their digits.
  LYAPSCAN_COLD void report_no_answer(Regime why) const {
    clear_results();
    result(kResult.regime) = int(why);
    if (why == Regime::kUndecided) result(kResult.doubt) = int(Doubt::kLostDigits);
  }

  // Sets the kept points from the sample `first` on to NaN.
  LYAPSCAN_COLD void clear_kept_points(int first = 0) const {
    LYAPSCAN_ROLLED for (int row = first * kN; row < launch.plan.keep * kN; ++row) {
      result(kResult.orbit + row) = not_a_number<double>();
    }
  }

  // Makes the sample `first` the first of the `keep` from `offset` on, by three reversals.
  LYAPSCAN_COLD void rotate_kept_points(int offset, int keep, int first) const {
    const auto reverse = [&](int from, int end) {
      LYAPSCAN_ROLLED for (int a = offset + from, b = offset + end - 1; a < b; ++a, --b) {
        LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
          const double value = result(kResult.orbit + a * kN + i);
          result(kResult.orbit + a * kN + i) = result(kResult.orbit + b * kN + i);
          result(kResult.orbit + b * kN + i) = value;
        }
      }
    };
    if (first == 0) return;
    reverse(0, first);
    reverse(first, keep);
    reverse(0, keep);
  }
};

// The cell's parameters, each of which is loaded where it is used.
struct Parameters {
  const Column& cell;
  LYAPSCAN_INLINE Scalar operator[](int p) const { return Scalar(cell.input(p)); }
};

// Whether the fast pass can hold a value and multiply it by another.
LYAPSCAN_COLD bool is_safe(double value) {
  return kWidePass || value == 0 ||
         (abs(value) != infinity<double>() && abs(to_big(value).exponent) < kSafeExponent<Scalar>);
}

// Computes the terms that depend on the parameters alone. It returns false if they are too extreme
// for this pass.
LYAPSCAN_COLD bool prepare_constants(const Column& cell, ConstantRows& constants) {
  RangeFlag<Scalar> flag;
  Model::prepare(Parameters{cell}, constants, flag);
  // A quotient by a parameter that is 0 is taken in the limit, where its slope is no longer NaN.
  LYAPSCAN_ROLLED for (int c = Model::kModes; kWidePass && c < Model::kConstants; ++c) {
    StoredNumber& constant = constants[c];
    if (abs(constant.mantissa) != infinity<double>()) continue;
    constant.mantissa = constant.mantissa > 0 ? 1 : -1;
    constant.exponent = 0x1p20;
  }
  bool safe = !flag.raised() && (kWidePass || Model::kLiteralRange < kSafeExponent<Scalar>);
  LYAPSCAN_ROLLED for (int row = 0; row < Model::kParameters + kN; ++row) {
    safe = safe && is_safe(cell.input(row));
  }
  LYAPSCAN_ROLLED for (int c = 0; c < Model::kConstants; ++c) {
    safe = safe && is_safe(to_double(constants[c].get()));
  }
  return safe;
}

// Entry i of a vector k that is in general position. No axis, diagonal or other symmetric direction
// is orthogonal to it.
LYAPSCAN_FN Scalar generic_entry(int k, int i) {
  U32 hash = U32(k * kN + i + 1) * 0x9e3779b9U;
  hash = (hash ^ hash >> 15) * 0x85ebca6bU;
  return Scalar((0.25 + double(hash >> 9) * 0x1p-23) * ((hash >> 8 & 1) != 0 ? 1 : -1));
}

}  // namespace lyapscan::kernel
