// The numbers of a model's tables. A formula names a column by a key, which is an ordinary constant
// among its arguments. So every tool that copies or evaluates formulas serves tables too.
#pragma once

#include <span>
#include <vector>

namespace lyapscan {

/// Keeps the values for as long as the process runs, and returns their key. The key follows from
/// the values, so equal columns are kept once. Safe on any thread.
double keep_column(std::vector<double> values);

/// The values of a key that `keep_column` has given.
std::span<const double> column_of(double key);

/// The value in a row. A row that the column does not have gives the nearest end.
double entry_in_column(double row, double key);

/// The row of a rising column at which the interval that holds `value` begins. Beyond the column it
/// is the first or the last interval.
double interval_in_column(double value, double key);

}  // namespace lyapscan
