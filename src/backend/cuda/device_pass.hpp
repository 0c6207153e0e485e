#pragma once

#include <cuda.h>

#include <array>
#include <string>

#include "backend/cuda/driver.hpp"
#include "codegen/kernel_source.hpp"
#include "kernels/launch.hpp"

namespace lyapscan::cuda {

/// The kernels of one pass, loaded into the current context. Throws RunError.
class DevicePass {
 public:
  explicit DevicePass(const ByPart<std::string>& images);

  /// A task's integration, or the life cycle for a task that has none.
  [[nodiscard]] CUfunction entry(kernel::Task task) const {
    return entries_[static_cast<int>(task)];
  }
  /// The most that a thread of any of them needs.
  [[nodiscard]] int stack_bytes() const;
  [[nodiscard]] kernel::Footprint footprint() const;

 private:
  [[nodiscard]] CUfunction function(kernel::Task task, const char* name) const;

  ByPart<Module> parts_;
  std::array<CUfunction, kernel::kTaskCount> entries_ = {};
};

}  // namespace lyapscan::cuda
