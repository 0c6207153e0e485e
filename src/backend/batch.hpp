// How a batch of cells is taken through the kernel, on a CPU or a GPU alike. Each cell asks for its
// own next task, so the order of the launches changes no bit of a result.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>

#include "backend/backend.hpp"
#include "codegen/kernel_source.hpp"
#include "kernels/launch.hpp"
#include "kernels/tally.hpp"

namespace lyapscan {

using kernel::Queue;
using kernel::Task;

inline int result_rows(const ModelSource& model, const Settings& settings) {
  const int n = model.size.dimension;
  return result_rows({n, model.observables, false, model.exponents}, settings) +
         (model.random ? kernel::TallyRows(n, model.observables, model.directions).end : 0);
}

kernel::Plan plan_of(const Settings& settings);

/// Roughly the multiply-adds of a cell that does not stop early; with noise, of one of its batches.
double cell_cost(const Settings& settings, const ModelSource& model);

/// The bytes that a cell occupies while it is computed.
std::size_t bytes_per_cell(kernel::Footprint footprint, int input_rows, int result_rows);

const char* pass_name(Pass pass);

/// The entry point of an integration, or that of the life cycle for any other task.
const char* entry_name(Task task);

/// Cells whose inputs are in place, and whose status is the start of a pass.
class Batch {
 public:
  struct Waiting {
    int cells = 0;
    int middle_rank = 0;
  };
  using Queues = std::array<Waiting, kernel::kQueueCount>;

  virtual ~Batch() = default;

  /// Waits for what has been launched, and sorts the unfinished cells into their queues.
  virtual Queues gather() = 0;
  /// Whether the kernels of a pass are there within `patience`. Asking starts their compilation.
  virtual bool ready(Pass pass, std::chrono::milliseconds patience) = 0;
  /// Starts a queue's integration, if it has one, and then its life cycle: on all of its cells, or
  /// on those of the lowest ranks.
  virtual void launch(Queue queue) = 0;
};

/// Cells enough to fill a CPU's vectors.
constexpr int kFullQueue = 64;

/// In cells: one that is halfway through its run counts as a half.
double work_left(const Batch::Queues& queues);

enum class Launching {
  kInTurn,    ///< the first queue that is full, or else the longest, so that others fill: for a CPU
  kTogether,  ///< all queues side by side, so that short ones hide behind long ones: for a GPU
};

/// Finishes every cell, but for those that need a pass after `last`. It stops early once no more
/// than `stragglers` are left, and returns how many.
int run_batch(Batch& batch, Launching launching, const OnProgress& progress,
              Pass last = kernel::kLastPass, int stragglers = 0);

}  // namespace lyapscan
