// The rows of the result buffer, one double a cell each.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/binary.hpp"
#include "kernels/outputs/outputs.hpp"

namespace lyapscan::kernel {

struct ResultRows {
  // NOLINTNEXTLINE(google-explicit-constructor): NVRTC cannot evaluate this as an aggregate
  constexpr ResultRows(int variables) : n(variables) {}

  int n;
  int error = 0, dimension = 1, period = 2, cycle_time = 3, regime = 4, spectrum_class = 5;
  int steps = 6, forcing_cycles = 7;
  int spectrum = 8;
  int extinct = spectrum + n;
  int outputs = extinct + n;
  int mean = outputs + Outputs::first_row<StateMean>(n);
  int lowest = outputs + Outputs::first_row<StateMin>(n);
  int highest = outputs + Outputs::first_row<StateMax>(n);
  int last = outputs + Outputs::rows(n);
  int orbit = last + n;  // then `keep` samples of n rows
};

constexpr ResultRows kResult = {kN};

LYAPSCAN_INLINE double& result_at(const Launch& launch, int column, int row) {
  return launch.results[U64(row) * launch.columns + column];
}

// Processors differ in the NaNs that they make, so results hold only one.
LYAPSCAN_INLINE void write_result(const Launch& launch, int column, int row, double value) {
  result_at(launch, column, row) = is_nan(value) ? not_a_number<double>() : value;
}

}  // namespace lyapscan::kernel
