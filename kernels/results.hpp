// The rows of the result buffer, one double a cell each.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/outputs/outputs.hpp"

namespace lyapscan::kernel {

struct ResultRows {
  // NVRTC cannot evaluate this as an aggregate
  constexpr ResultRows(int variables, int observables, bool with_errors = false, int leading = 0)
      : n(variables),
        m(observables),
        random(with_errors),
        exponents(leading > 0 ? leading : variables) {}

  int n, m;
  bool random;
  int exponents;  // that are wanted. There is room for one a variable in any case
  int error = 0, dimension = 1, period = 2, cycle_time = 3, regime = 4, spectrum_class = 5;
  int steps = 6, forcing_cycles = 7, doubt = 8, rotation = 9, resolved = 10;
  int spectrum = 11;
  int extinct = spectrum + (exponents > n ? exponents : n);
  int outputs = extinct + n;
  int mean = outputs + Outputs::first_row<StateMean>(n, m);
  int lowest = outputs + Outputs::first_row<StateMin>(n, m);
  int highest = outputs + Outputs::first_row<StateMax>(n, m);
  int observed_mean = outputs + Outputs::first_row<ObservedMean>(n, m);
  int observed_min = outputs + Outputs::first_row<ObservedMin>(n, m);
  int observed_max = outputs + Outputs::first_row<ObservedMax>(n, m);
  int last = outputs + Outputs::rows(n, m);
  // The host adds these for a model with noise or thresholds.
  int spectrum_error = last + n, mean_error = spectrum_error + (extinct - spectrum);
  int observed_error = mean_error + n;
  int extinction = observed_error + m, extinction_error = extinction + n;
  int extinction_time = extinction_error + n, extinction_time_error = extinction_time + n;
  int escape = extinction_time_error + n;
  int orbit = random ? escape + 1 : last + n;  // then `keep` samples of n rows
};

LYAPSCAN_TRAIT ResultRows kResult = {kN, Model::kObservables, false, Model::kExponents};
LYAPSCAN_TRAIT int kOutputRows = kResult.last - kResult.outputs;

LYAPSCAN_INLINE double& result_at(const Launch& launch, int column, int row) {
  return launch.results[U64(row) * launch.columns + column];
}

// Processors differ in the NaNs that they make, so results hold only one.
LYAPSCAN_INLINE void write_result(const Launch& launch, int column, int row, double value) {
  result_at(launch, column, row) = is_nan(value) ? not_a_number<double>() : value;
}

}  // namespace lyapscan::kernel
