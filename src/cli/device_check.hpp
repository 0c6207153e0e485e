#pragma once

#include "check/check.hpp"
#include "cli/json.hpp"

namespace lyapscan::cli {

/// What `devices --check` found, for a program.
Json check_as_json(const checking::Report& report);

/// The same for a person, short enough to paste into a bug report.
std::string check_as_text(const checking::Report& report);

}  // namespace lyapscan::cli
