// Reads a column of one of the model's tables. Each lane reads its own row.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/wide.hpp"

// How the generated model declares the values of a column, and the indices that its loops read.
#ifdef __CUDACC__
#define LYAPSCAN_COLUMN __device__ const double
#define LYAPSCAN_INDICES __device__ const int
#else
#define LYAPSCAN_COLUMN const double
#define LYAPSCAN_INDICES const int
#endif

namespace lyapscan::kernel {

// The value in a row. Any row that the column does not have, NaN too, gives the nearest end.
template <class T>
LYAPSCAN_FN T entry_in(const T& row, const double* column, int length) {
  using L = LaneOf<T>;
  using R = RealOf<T>;
  const L rows = narrow(row);
  Array<R, Traits<L>::kLanes> found;
  for (int lane = 0; lane < Traits<L>::kLanes; ++lane) {
    const R wanted = lane_of(rows, lane);
    found[lane] = R(column[wanted >= R(length - 1) ? length - 1 : wanted > 0 ? int(wanted) : 0]);
  }
  return widen<T>(from_lanes<L>(found));
}

// The row of a rising column at which the interval that holds `value` begins.
template <class T>
LYAPSCAN_FN T interval_in(const T& value, const double* column, int length) {
  using L = LaneOf<T>;
  using R = RealOf<T>;
  const L values = narrow(value);
  Array<R, Traits<L>::kLanes> found;
  for (int lane = 0; lane < Traits<L>::kLanes; ++lane) {
    int low = 0, high = length - 1;
    while (high - low > 1) {
      const int middle = (low + high) / 2;
      (R(column[middle]) <= lane_of(values, lane) ? low : high) = middle;
    }
    found[lane] = R(low);
  }
  return widen<T>(from_lanes<L>(found));
}

}  // namespace lyapscan::kernel
