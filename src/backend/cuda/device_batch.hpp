#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "backend/batch.hpp"
#include "backend/cpu/host_kernels.hpp"
#include "backend/cuda/cuda_engine.hpp"
#include "backend/cuda/device_pass.hpp"
#include "backend/cuda/driver.hpp"
#include "backend/cuda/queues.hpp"

namespace lyapscan::cuda {

/// Where the last cells of a batch are finished.
struct Cpu {
  HostKernels* kernels = nullptr;  ///< null if the GPU must finish them
  int threads = 1;
};

/// One batch after another on a GPU, in memory that is kept between them. Each queue has a stream
/// of its own. The device's context must be current in every call, and in the destructor.
class DeviceBatch : public Batch {
 public:
  /// Gives the kernels of a pass, or null if they are not there within that time.
  using Passes = std::function<const DevicePass*(Pass, std::chrono::milliseconds)>;

  DeviceBatch(const Gpu& gpu, const Context& context, const ModelSource& model,
              kernel::Footprint footprint, Passes passes, Cpu cpu = {},
              GpuInspection* inspection = nullptr);

  /// Takes the cells from the pass `first` to the pass `last`. Throws RunError.
  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress,
            Pass first = Pass::kFast, Pass last = kernel::kLastPass);

  Queues gather() override;
  bool ready(Pass pass, std::chrono::milliseconds patience) override;
  void launch(Queue queue) override;

 private:
  void lay_out(const Table& inputs, const Table& results);
  void finish_on_cpu(int count, const Settings& settings, const Table& inputs, Table& results,
                     const OnProgress& progress);
  void wait();

  const Gpu& gpu_;
  const Context& context_;
  const ModelSource& model_;
  Passes passes_;
  Cpu cpu_;
  GpuInspection* inspection_;
  std::array<Stream, kernel::kQueueCount> streams_;
  std::array<bool, kernel::kQueueCount> running_ = {};
  Memory memory_;
  std::size_t bytes_ = 0;
  std::optional<cuda::Queues> queues_;
  cuda::Queues::Spans spans_ = {};
  kernel::Launch launch_ = {};
};

}  // namespace lyapscan::cuda
