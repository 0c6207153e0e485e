// Options that several commands share.
#pragma once

#include "cli/command.hpp"
#include "scan/runner.hpp"

namespace lyapscan::cli {

/// STUDY and --set.
Options study_options();
Options axis_options();
Options box_options();
/// How long and how precisely an orbit is followed.
Options orbit_options();
Options backend_options();
Options output_options(const std::string& help, Option::Count count);
Options shard_options();

Overrides overrides_of(const Arguments& arguments);
Study study_from(const Arguments& arguments, bool ignore_axes = false);
BackendChoice backend_from(const Arguments& arguments);

/// Runs a job into --output, with progress, and prints what the result holds.
int run_and_report(const Job& job, const Arguments& arguments);

}  // namespace lyapscan::cli
