#pragma once

#include <cuda.h>

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "kernels/launch.hpp"

namespace lyapscan::cuda {

/// The major version of CUDA that a driver must support. It is that of the CUDA runtime which
/// Thrust's kernels are linked with.
int least_driver_major();

/// The statuses of a batch on a device, and its unfinished cells sorted by them. This is all the
/// Thrust code there is. The device's context must be current in every call, and each call waits
/// for its own work. Throws RunError.
class Queues {
 public:
  struct Span {
    int first, cells;   ///< within `cells()`
    int middle_status;  ///< if it has any
  };
  using Spans = std::array<Span, kernel::kQueueCount>;

  Queues(CUstream stream, std::size_t capacity);
  Queues(const Queues&) = delete;
  Queues& operator=(const Queues&) = delete;
  ~Queues();

  [[nodiscard]] std::size_t capacity() const;
  [[nodiscard]] int* status() const;
  [[nodiscard]] const int* cells() const;

  /// Starts a batch whose cells all have this status.
  void reset(int cells, int status);
  /// Drops the finished cells and sorts the others. No kernel may be running on them.
  Spans sort();
  /// Downloads the records of some cells, one whole record after another. On the device the records
  /// of a warp are interleaved, so they are packed there first.
  std::vector<double> download_records(const kernel::Launch& launch, const std::vector<int>& cells);

 private:
  struct Buffers;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace lyapscan::cuda
