#pragma once

#include <array>
#include <functional>
#include <string>
#include <string_view>

#include "codegen/model_source.hpp"
#include "kernels/launch.hpp"

namespace lyapscan {

using kernel::Pass;

/// A pass is built in parts, so that several compilers can work at once.
enum class KernelPart { kSegments, kLaps, kLifeCycle, kAll };
/// Something for each part but kAll.
template <class T>
using ByPart = std::array<T, 3>;

constexpr int part_for(kernel::Task task) {
  return static_cast<int>(!is_integration(task) ? KernelPart::kLifeCycle
                          : is_lap(task)        ? KernelPart::kLaps
                                                : KernelPart::kSegments);
}

/// The lines that choose a part's entry points.
std::string defines_of(KernelPart part);

/// Runs `build` for the three parts side by side.
ByPart<std::string> build_parts(const std::function<std::string(KernelPart)>& build);

/// One self-contained translation unit: `defines`, the text or the shape of a model, and `entry`
/// from kernels/entry/.
std::string kernel_source(const std::string& model, Pass pass, const std::string& entry,
                          const std::string& defines = "");

/// Source code without its comments and layout.
std::string tokens_only(std::string_view source);

/// Changes whenever the bits of a result can, for the same problem: with the generated model and
/// the code that every back end shares, which includes the schedule of segments. Comments, layout,
/// the entry points and the SIMD types play no part.
std::string numerics_id(const ModelSource& model);

}  // namespace lyapscan
