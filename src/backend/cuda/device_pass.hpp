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
  DevicePass(const ModelSource& model, const ByPart<std::string>& images);

  /// A task's integration, or the life cycle for a task that has none.
  [[nodiscard]] CUfunction entry(kernel::Task task) const {
    return entries_[static_cast<int>(task)];
  }
  /// The most that a thread of any of them needs.
  [[nodiscard]] int stack_bytes() const;
  [[nodiscard]] kernel::Footprint footprint() const;

 private:
  ByPart<Module> parts_;
  Memory tapes_;  // of the model's functions, which the life cycle runs
  std::array<CUfunction, kernel::kTaskCount> entries_ = {};
};

}  // namespace lyapscan::cuda
