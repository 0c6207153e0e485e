#pragma once

#include "cli/json.hpp"
#include "io/result_file.hpp"
#include "study/study.hpp"

namespace lyapscan::cli {

/// Prints what a result file holds: the share of each regime and, if `detailed`, where it came from
/// and its datasets. A caller that has the result's study passes it as `known`, which saves reading
/// a long table of points again.
void print_result(const Path& path, bool json, bool detailed, const Study* known = nullptr);

/// Those of a result of `basins`.
Json attractors_in(const ResultFile& file, const Study& study);

/// What to change so that a cell of this regime gets an answer; empty if it has one.
const char* advice_for_regime(const std::string& regime);
/// The same for a name of `undecided_reason`.
/// `deciding_extension` is that of scan/deepening_dips.hpp.
std::string advice_for_undecided(const std::string& reason, double deciding_extension);

}  // namespace lyapscan::cli
