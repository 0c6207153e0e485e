#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "backend/cpu/host_kernels.hpp"
#include "backend/cuda/device_batch.hpp"

namespace lyapscan::cuda {

/// A few cells spread over a study's axes, with orbits cut short enough for the CPU to be quick. A
/// GPU must give the CPU's bits on them before it is trusted with a pass.
class Trial {
 public:
  Trial(const Study& study, const ModelSource& model, const BackendChoice& choice);

  /// Runs them in one pass. Safe on any thread. Throws RunError if the bits differ.
  void check(DeviceBatch& batch, Pass pass);

  /// It has no kernels if this processor needs a compiler for them, and there is none.
  Cpu cpu() { return {cpu_.get(), threads_}; }
  [[nodiscard]] std::shared_ptr<HostKernels> cpu_kernels() const { return cpu_; }

  /// For the user, after the fast pass has been checked.
  [[nodiscard]] std::string note() const;

 private:
  const Table* expected(Pass pass);

  int threads_;
  Settings settings_;
  Table inputs_;
  std::mutex mutex_;
  std::shared_ptr<HostKernels> cpu_;
  std::array<std::optional<Table>, kernel::kPassCount> expected_;
  std::string why_unchecked_;
};

}  // namespace lyapscan::cuda
