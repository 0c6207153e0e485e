#pragma once

#include "study/study.hpp"

namespace lyapscan {

/// Multiplies a flow's default `transient` and `duration` by 1, 2 or 5 times a power of ten, so
/// that they span some hundreds of its own cycles. That is found by following a few cells briefly.
void fit_run_to_time_scale(Study& study);

}  // namespace lyapscan
