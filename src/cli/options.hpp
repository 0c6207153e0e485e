// Options that several commands share.
#pragma once

#include "cli/command.hpp"
#include "scan/runner.hpp"

namespace lyapscan::cli {

/// STUDY and --set.
Options study_options();
Options axis_options();
Options box_options();
Options time_option();
/// How long and how precisely an orbit is followed.
Options orbit_options();
/// The part of those that matters where only the fate of an orbit is wanted.
Options run_options();
Options cpu_options();
Options backend_options();
Options threads_option();
Options output_options(const std::string& help, Option::Count count);
/// Where each cell starts.
Options start_options();
/// All that a command over a grid takes: the study, axes, outputs and --shard.
Options grid_options();

enum class Axes { kUsed, kIgnored, kRanges };  ///< ranges need no number of points

/// `box_table` is the table of the study that --box changes.
Overrides overrides_from(const Arguments& arguments, Axes axes = Axes::kUsed,
                         const char* box_table = "box");
Study study_from(const Arguments& arguments, Axes axes = Axes::kUsed,
                 const char* box_table = "box");
BackendChoice backend_from(const Arguments& arguments);

/// Runs a job into --output, with progress, and prints what the result holds.
int run_and_report(const Job& job, const Arguments& arguments);

/// Throws InputError if the output's name ends in .csv. `what` names the result for the message.
void refuse_csv(const Arguments& arguments, const std::string& what);

}  // namespace lyapscan::cli
