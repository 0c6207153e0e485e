// A table with a row for each cell, and a column for each parameter or initial value that differs
// between the cells. docs/points.md says what it may look like.
#pragma once

#include <string>

#include "base/files.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// The text of a table's file, with its place. Throws InputError.
Formula read_points_file(const Path& path);

/// Sets the study's axes and labels, and may add warnings. Throws InputError.
void read_points_table(const Formula& table, Study& study);

/// A table that reads back to the same axes and labels.
std::string points_table_text(const Study& study);

}  // namespace lyapscan
