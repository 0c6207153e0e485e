#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "backend/batch.hpp"
#include "backend/cpu/host_kernels.hpp"

namespace lyapscan {

/// A batch on one CPU thread.
class HostBatch : public Batch {
 public:
  /// `records` is memory that may have served another batch. It and `inputs` must outlive this.
  HostBatch(HostKernels& kernels, const Settings& settings, const Table& inputs,
            std::vector<double>& records, Pass first = Pass::kFast);
  HostBatch(const HostBatch&) = delete;
  HostBatch& operator=(const HostBatch&) = delete;

  /// Before the first gathering: a cell goes on from where another device has left it.
  void adopt(int column, int status, std::span<const double> record,
             std::span<const double> results);

  Queues gather() override;
  bool ready(Pass pass, std::chrono::milliseconds patience) override;
  void launch(Queue queue) override;

  Table take_results() { return std::move(results_); }

 protected:
  /// Before the first gathering: no column has a cell until it is started.
  void vacate() { unsorted_.clear(); }
  void start(int column);
  /// The columns that gatherings have found finished since the last call.
  std::vector<int> take_finished() { return std::exchange(finished_, {}); }
  [[nodiscard]] HostKernels& kernels() const { return kernels_; }
  [[nodiscard]] const Table& results() const { return results_; }

  [[nodiscard]] virtual int cells_per_launch(Queue /*queue*/) const { return launch_.columns; }
  /// Runs the integration and the life cycle on the cells of `launch`.
  virtual void run(Queue queue, const kernel::Launch& launch);

  /// Segment::steps of the cell at `position` in a launch. A record starts with it.
  static double steps_in_segment(const kernel::Launch& launch, int position) {
    const auto cell = static_cast<std::size_t>(launch.cells[position]);
    return *reinterpret_cast<const double*>(launch.records + cell * launch.footprint.record_bytes);
  }

 private:
  HostKernels& kernels_;
  bool skips_wide_;
  Table results_;
  std::vector<int> status_;
  kernel::Launch launch_;
  std::array<std::vector<int>, kernel::kQueueCount> queues_;
  std::vector<int> unsorted_;  // cells that have been launched since the last gathering
  std::vector<int> finished_;
};

}  // namespace lyapscan
