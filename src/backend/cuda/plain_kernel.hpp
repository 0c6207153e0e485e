#pragma once

#include <functional>
#include <vector>

#include "backend/cuda/cuda_engine.hpp"

namespace lyapscan {

/// Runs kernels/baseline/vigilance.cu. It takes a table with the rows v and r, and gives the
/// largest exponent of each column. It throws RunError. The card stays open until the last copy is
/// gone.
using PlainKernel = std::function<std::vector<double>(const Table&)>;

/// Compiles and loads it. Throws RunError.
PlainKernel open_plain_kernel(const Gpu& gpu);

}  // namespace lyapscan
