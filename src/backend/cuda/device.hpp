#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "backend/cuda/budget.hpp"
#include "backend/cuda/cuda_engine.hpp"
#include "backend/cuda/device_batch.hpp"
#include "backend/cuda/device_pass.hpp"
#include "backend/cuda/driver.hpp"
#include "backend/cuda/trial.hpp"
#include "base/background.hpp"

namespace lyapscan::cuda {

/// A usable GPU with a model's kernels. Each pass after the fast one is compiled and tried when a
/// cell first needs it, on a thread of its own. With idle cores the wide pass is compiled sooner.
class Device {
 public:
  /// `model`, `trial` and `inspection`, which may be null, must outlive it. Throws RunError if the
  /// card cannot be used.
  Device(Gpu gpu, const ModelSource& model, Trial& trial, GpuInspection* inspection);
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device();

  [[nodiscard]] const Gpu& gpu() const { return gpu_; }
  /// The most cells of one batch that its memory holds.
  [[nodiscard]] double cells_that_fit(int input_rows, int result_rows) const;

  /// Calls with different `slot` numbers, below kBatches, may run at once. Throws RunError.
  Table run(int slot, const Settings& settings, const Table& inputs, const OnProgress& progress);

 private:
  [[nodiscard]] bool has_idle_cores() const;
  [[nodiscard]] DevicePass load(Pass pass);
  void try_out(const DevicePass& kernels, Pass pass) const;

  Gpu gpu_;
  const ModelSource& model_;
  Trial& trial_;
  GpuInspection* inspection_;
  Context context_;
  // Loading the fast pass may start this, so it is declared first.
  Background<ByPart<std::string>> wide_code_;
  DevicePass fast_;
  kernel::Footprint footprint_ = {};
  double usable_bytes_ = 0;
  std::deque<Background<DevicePass>> later_;
  std::array<std::optional<DeviceBatch>, kBatches> batches_;
};

}  // namespace lyapscan::cuda
