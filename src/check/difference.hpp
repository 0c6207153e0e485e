#pragma once

#include <optional>
#include <string>

#include "scan/job.hpp"

namespace lyapscan::checking {

/// Describes the first value whose bits differ between two tables of a job's results: its cell, its
/// dataset and both values. The columns are the job's cells from `first_cell` on.
std::optional<std::string> first_difference(const Job& job, const Table& found,
                                            const Table& expected, std::size_t first_cell = 0);

/// The same for two result files of the job.
std::optional<std::string> first_difference(const Job& job, const Path& found,
                                            const Path& expected);

}  // namespace lyapscan::checking
