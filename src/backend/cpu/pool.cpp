#include "backend/cpu/pool.hpp"

#include <algorithm>
#include <numeric>

namespace lyapscan {

Pool::Pool(HostKernels& kernels, const Settings& settings, Table& inputs,
           std::vector<double>& records, Refill refill, Limits limits)
    : HostBatch(kernels, settings, inputs, records),
      inputs_(inputs),
      refill_(std::move(refill)),
      limits_(limits),
      owners_(inputs.columns()),
      free_(inputs.columns()) {
  vacate();
  std::iota(free_.begin(), free_.end(), 0);
}

std::size_t Pool::columns_for(Limits limits) {
  // Rows that are an odd number of cache lines long do not compete for one set of the cache.
  constexpr std::size_t kLine = 64 / sizeof(double);
  const std::size_t columns = limits.batch_cells + limits.batch_cells / 4;
  return columns < 64 * kLine ? columns : (columns / kLine | 1) * kLine;
}

Batch::Queues Pool::gather() {
  Queues queues = HostBatch::gather();
  collect();
  if (std::ranges::max(queues, {}, &Waiting::cells).cells < kFullQueue) {
    if (wants_parcels(static_cast<int>(inputs_.columns() - free_.size()))) take_parcels();
    admit();
    queues = HostBatch::gather();
  }
  cells_done_ = std::max(cells_done_, cells_admitted_ - work_left(queues));
  return queues;
}

void Pool::collect() {
  for (const int column : take_finished()) {
    const auto [place, own_column] = owners_[column];
    for (int row = 0; row < results().rows(); ++row)
      place->results(row, own_column) = results()(row, column);
    free_.push_back(column);
    if (--place->unfinished > 0) continue;
    place->parcel.deliver(place->results);
    held_bytes_ -= static_cast<double>(place->results.values().size_bytes());
    open_.erase(place);
  }
}

bool Pool::wants_parcels(int running) const {
  // A crash loses the open parcels.
  constexpr std::chrono::seconds kLongestWait(20);
  if (exhausted_ || !entering_.empty()) return false;
  // A thread that took more with most of its share still to do would leave the others idle.
  return open_.empty() ||
         (running <= static_cast<int>(last_supply_ / 4) && held_bytes_ < limits_.held_bytes &&
          Clock::now() - open_.front().taken < kLongestWait);
}

void Pool::take_parcels() {
  last_supply_ = 0;
  for (Parcel& parcel : refill_()) {
    const std::size_t cells = parcel.inputs.columns();
    open_.push_back({std::move(parcel), Table(results().rows(), cells), 0, cells, Clock::now()});
    entering_.push_back(std::prev(open_.end()));
    held_bytes_ += static_cast<double>(open_.back().results.values().size_bytes());
    last_supply_ += cells;
  }
  exhausted_ = last_supply_ == 0;
}

void Pool::admit() {
  if (entering_.empty()) return;
  // Neighbours in memory are then neighbours in the queues.
  std::ranges::sort(free_, std::greater());
  for (; !entering_.empty() && !free_.empty(); free_.pop_back()) {
    OpenParcel& open = *entering_.front();
    const int column = free_.back();
    for (int row = 0; row < inputs_.rows(); ++row)
      inputs_(row, column) = open.parcel.inputs(row, open.admitted);
    owners_[column] = {entering_.front(), open.admitted};
    start(column);
    ++cells_admitted_;
    if (++open.admitted < open.results.columns()) continue;
    open.parcel.inputs = {};
    entering_.pop_front();
  }
}

}  // namespace lyapscan
