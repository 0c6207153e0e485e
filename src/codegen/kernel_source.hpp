#pragma once

#include <string>

#include "codegen/model_source.hpp"

namespace lyapscan {

/// Every cell takes the fast pass; those that meet extreme values take the wide one as well.
enum class Pass { kFast, kWide };

/// Whether a model is small enough to have its loops unrolled and every call inlined.
bool is_small(const ModelSource& model);

/// One self-contained translation unit: `defines`, the model, and `entry` from kernels/entry/.
std::string kernel_source(const ModelSource& model, Pass pass, const std::string& entry,
                          const std::string& defines = "");

/// Changes whenever the bits of a result can, for the same problem.
std::string numerics_id(const ModelSource& model);

}  // namespace lyapscan
