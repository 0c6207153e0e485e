#include "backend/cpu/host_batch.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace lyapscan {

HostBatch::HostBatch(HostKernels& kernels, const Settings& settings, const Table& inputs,
                     std::vector<double>& records, Pass first)
    : kernels_(kernels),
      skips_wide_(settings.skips_wide),
      results_(result_rows(kernels.model(), settings), inputs.columns()),
      status_(inputs.columns(), status_of(Queue{first, Task::kStart})),
      unsorted_(inputs.columns()) {
  const kernel::Footprint footprint = kernels.footprint();
  records.resize(
      std::max(records.size(), inputs.columns() * footprint.record_bytes / sizeof(double)));
  launch_ = {.inputs = inputs.values().data(),
             .results = results_.values().data(),
             .records = reinterpret_cast<char*>(records.data()),
             .arenas = nullptr,
             .status = status_.data(),
             .cells = nullptr,
             .queue = 0,
             .count = 0,
             .columns = static_cast<int>(inputs.columns()),
             .footprint = footprint,
             .plan = plan_of(settings)};
  std::iota(unsorted_.begin(), unsorted_.end(), 0);
}

void HostBatch::adopt(int column, int status, std::span<const double> record,
                      std::span<const double> results) {
  status_[column] = status;
  std::memcpy(launch_.records + column * record.size_bytes(), record.data(), record.size_bytes());
  results_.set_column(column, results);
}

void HostBatch::start(int column) {
  status_[column] = status_of(Queue{Pass::kFast, Task::kStart});
  unsorted_.push_back(column);
}

Batch::Queues HostBatch::gather() {
  for (const int cell : unsorted_) {
    const int status = status_[cell];
    (status == kernel::kFinished ? finished_ : queues_[status / kernel::kRanks]).push_back(cell);
  }
  unsorted_.clear();
  Queues waiting;
  for (int index = 0; index < kernel::kQueueCount; ++index) {
    const auto& cells = queues_[index];
    if (cells.empty() || (skips_wide_ && is_wide(Queue::at(index).pass))) continue;
    waiting[index] = {static_cast<int>(cells.size()),
                      status_[cells[cells.size() / 2]] % kernel::kRanks};
  }
  return waiting;
}

bool HostBatch::ready(Pass pass, std::chrono::milliseconds patience) {
  return kernels_.ready(pass, patience);
}

void HostBatch::launch(Queue queue) {
  auto& cells = queues_[queue.index()];
  const auto by_status = [&](int cell) { return status_[cell]; };
  if (!std::ranges::is_sorted(cells, {}, by_status)) std::ranges::stable_sort(cells, {}, by_status);
  launch_.cells = cells.data();
  launch_.count = std::min(static_cast<int>(cells.size()), cells_per_launch(queue));
  launch_.queue = queue.index();
  run(queue, launch_);
  unsorted_.insert(unsorted_.end(), cells.begin(), cells.begin() + launch_.count);
  cells.erase(cells.begin(), cells.begin() + launch_.count);
}

void HostBatch::run(Queue queue, const kernel::Launch& launch) {
  // Few enough that the life cycle finds their records in the cache, and a multiple of any pack.
  const int pack = queue.task == Task::kInSingle || kernels_.model().single ? 64 : 32;
  const int most = 3 * pack;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
  std::vector<int> cells;
  for (int first = 0; first < launch.count; first += most) {
    cells.assign(launch.cells + first, launch.cells + std::min(first + most, launch.count));
    // Those that want the same again have it while they are in the cache, if they fill the vectors.
    while (!cells.empty()) {
      kernel::Launch part = launch;
      part.cells = cells.data();
      part.count = static_cast<int>(cells.size());
      if (is_integration(queue.task)) kernels_.run(queue, part);
      kernels_.run({queue.pass, Task::kAdvance}, part);
      if (std::chrono::steady_clock::now() > deadline) return;
      if (kernel::is_lap(queue.task)) break;
      std::erase_if(cells,
                    [&](int cell) { return status_[cell] / kernel::kRanks != launch.queue; });
      cells.resize(cells.size() / pack * pack);
    }
  }
}

}  // namespace lyapscan
