// Results as comma-separated values, for spreadsheets and R.
#pragma once

#include "io/result_file.hpp"

namespace lyapscan {

/// Whether the name ends in .csv.
bool is_csv(const Path& path);

/// With every digit. NaN is an empty field, which spreadsheets, R and pandas take as missing.
std::string csv_number(double value);

/// Text from a user, in quotes. If a spreadsheet would run it as a formula, an apostrophe comes
/// first.
std::string csv_text(std::string_view text);

/// Writes a line for each cell of `result`, with the first axis running fastest. The columns are
/// the axes, those of a table or sample, and the schema's fields. A field with further dimensions
/// has a column for each entry, such as `state_mean:x`, and a coded one is written by name. Throws
/// RunError.
void write_grid_csv(const ResultFile& result, const Schema& schema, const Path& path, bool replace);

}  // namespace lyapscan
