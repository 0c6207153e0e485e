// How a batch of cells is taken through the kernel, on a CPU or a GPU alike.
#pragma once

#include <functional>

#include "backend/backend.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {

kernel::Plan plan_of(const Settings& settings, bool flow);

/// Calls `visit` for each round in order, until it returns false. The rounds shape the bits of a
/// result, so they depend on the plan alone.
void for_each_round(const kernel::Plan& plan, bool flow,
                    const std::function<bool(const kernel::Round&)>& visit);

/// The bytes a cell occupies while it is computed.
std::size_t bytes_per_cell(const Study& study, const ModelSource& model);

/// Roughly the multiply-adds of a cell that does not stop early.
double cell_cost(const Settings& settings, const ModelSource& model);

/// A batch whose inputs are in place, and whose cells all have the status kRunning.
class Batch {
 public:
  enum List { kAll, kLive, kBusy, kListCount };

  virtual ~Batch() = default;
  virtual void launch(Pass pass, kernel::Entry entry, const kernel::Round& round, List list) = 0;
  /// Makes `to` the cells of `from` whose status is in [least, most], in order, and counts them.
  virtual std::size_t select(List to, List from, kernel::Status least, kernel::Status most) = 0;
};

/// Finishes every cell of the batch.
void run_rounds(Batch& batch, const kernel::Plan& plan, bool flow, const OnProgress& progress);

inline const char* entry_name(kernel::Entry entry) {
  constexpr std::array kNames = {"lyapscan_start", "lyapscan_watch", "lyapscan_measure",
                                 "lyapscan_review"};
  return kNames[static_cast<int>(entry)];
}

}  // namespace lyapscan
