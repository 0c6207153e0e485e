#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <list>
#include <vector>

#include "backend/cpu/host_batch.hpp"

namespace lyapscan {

/// A batch that takes new cells into the columns of finished ones. The few cells that run on, or
/// refine a long cycle, then wait for others of their kind instead of running in empty vectors.
class Pool : public HostBatch {
 public:
  struct Limits {
    std::size_t batch_cells;
    double held_bytes;  ///< of parcels that wait for their last cells
  };

  /// Gives about a batch of parcels, or none once there are no more.
  using Refill = std::function<std::vector<Parcel>()>;

  /// `inputs` has `columns_for(limits)` columns, and is overwritten.
  Pool(HostKernels& kernels, const Settings& settings, Table& inputs, std::vector<double>& records,
       Refill refill, Limits limits);

  static std::size_t columns_for(Limits limits);

  /// Delivers the parcels that are complete, and takes new cells if no queue is full.
  Queues gather() override;

  [[nodiscard]] double cells_done() const { return cells_done_; }

 private:
  using Clock = std::chrono::steady_clock;

  struct OpenParcel {
    Parcel parcel;
    Table results;
    std::size_t admitted, unfinished;
    Clock::time_point taken;
  };
  using Place = std::list<OpenParcel>::iterator;
  struct Owner {
    Place parcel;
    std::size_t column;
  };

  void collect();
  [[nodiscard]] bool wants_parcels(int running) const;
  void take_parcels();
  void admit();

  Table& inputs_;
  Refill refill_;
  Limits limits_;
  std::list<OpenParcel> open_;  // the oldest first
  std::deque<Place> entering_;
  std::vector<Owner> owners_;  // by column
  std::vector<int> free_;
  std::size_t last_supply_ = 0;  // in cells
  bool exhausted_ = false;
  double held_bytes_ = 0, cells_admitted_ = 0, cells_done_ = 0;
};

}  // namespace lyapscan
