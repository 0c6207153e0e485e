#pragma once

#include "check/check.hpp"

namespace lyapscan::checking {

/// Runs a small scan of each kind of model on each device of the report, and compares its bits with
/// the CPU's. The scans shrink with the report's plane, so that a slow device finishes too.
void run_cases(Report& report, const Narrator& say);

}  // namespace lyapscan::checking
