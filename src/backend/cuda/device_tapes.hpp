#pragma once

#include <cuda.h>

#include "backend/cuda/driver.hpp"
#include "codegen/model_source.hpp"

namespace lyapscan::cuda {

/// Copies the tapes that the life cycle runs to the current device, with the tables that they read.
/// The memory begins with a generic::LifeCycleTapes. Throws RunError.
Memory upload_tapes(const ModelSource& model, CUstream stream);

}  // namespace lyapscan::cuda
