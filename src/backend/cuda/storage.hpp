#pragma once

#include <cuda.h>

#include <cstddef>
#include <memory>

namespace lyapscan::cuda {

/// The device memory of one worker, and the compaction of its lists of cells. This is all the
/// Thrust code there is. The device's context must be current in every call. Throws RunError.
class Storage {
 public:
  static constexpr int kLists = 3;

  Storage(CUstream stream, std::size_t cells, std::size_t rows);
  Storage(const Storage&) = delete;
  Storage& operator=(const Storage&) = delete;
  ~Storage();

  /// `rows * cells` doubles.
  [[nodiscard]] double* values() const;
  [[nodiscard]] int* status() const;
  [[nodiscard]] const int* list(int which) const;
  [[nodiscard]] std::size_t size(int which) const;
  [[nodiscard]] std::size_t capacity() const;

  /// Makes list 0 the first `cells` cells, each with status 0.
  void reset(std::size_t cells);
  /// Makes list `to` the cells of `from` with a status in [least, most], in order. Waits for the
  /// stream.
  void select(int to, int from, int least, int most);

 private:
  struct Vectors;
  std::unique_ptr<Vectors> vectors_;
};

}  // namespace lyapscan::cuda
