// How much a GPU is given at once. These need no device, so tests and benchmarks can ask too.
#pragma once

#include <algorithm>
#include <cstddef>

#include "backend/batch.hpp"
#include "backend/cuda/cuda_engine.hpp"
#include "codegen/kernel_source.hpp"
#include "kernels/cost.hpp"

namespace lyapscan::cuda {

/// The batches that a card has at once. While the CPU finishes the last cells of one, and another
/// is being written, the third keeps the card busy.
constexpr int kBatches = 3;

/// Multiply-adds a second, on the low side for any card that CUDA 12 supports.
inline double operation_rate(const Gpu& gpu, const ModelSource& model) {
  constexpr double kSingle = 64 * 1.4e9;  // lanes of a multiprocessor, times its clock
  constexpr double kFromMemory = 1e9;     // when the operands do not fit its registers
  const double arithmetic = kSingle / (model.single ? 1 : std::max(gpu.double_penalty, 1));
  return gpu.multiprocessors *
         (is_small(model.size) ? arithmetic : std::min(arithmetic, kFromMemory));
}

/// The multiply-adds a second of a full card. `operation_rate` suits the limit on a launch, but is
/// too low for a forecast.
inline double peak_rate(const Gpu& gpu, const ModelSource& model) {
  if (!is_small(model.size)) return operation_rate(gpu, model);
  // The single-precision lanes of a multiprocessor, from NVIDIA's table of instruction throughput.
  const int lanes = gpu.arch == 60 || (gpu.arch >= 70 && gpu.arch <= 80) ? 64 : 128;
  return gpu.multiprocessors * gpu.clock * lanes /
         (model.single ? 1 : std::max(gpu.double_penalty, 1));
}

/// The rest of a queue waits for the next turn. No launch is long enough for a display's watchdog,
/// which ends one after 2 s. A measurement, where most of the work is, is cut as finely as keeps
/// the card busy, so that cells which lag behind get many turns to catch up.
inline int cells_per_launch(const Gpu& gpu, const ModelSource& model, kernel::Queue queue) {
  constexpr double kSeconds = 0.1;
  // Of a multiprocessor. A flow's registers leave room for fewer.
  const double most_threads = !is_measuring(queue.task) ? 8192 : model.size.flow ? 256 : 1024;
  const double cost = step_cost(model.size, queue) * steps_per_launch(model.size, queue);
  const double threads = kSeconds * operation_rate(gpu, model) / cost / gpu.multiprocessors;
  const auto blocks = static_cast<int>(std::min(threads, most_threads) / kernel::kBlockThreads);
  return std::max(blocks, 1) * kernel::kBlockThreads * gpu.multiprocessors;
}

/// Fewer cells than this take just as long.
inline double cells_to_fill(const Gpu& gpu) { return 512.0 * gpu.multiprocessors; }

/// A queue too short to fill the card is launched several times a turn, beside the long ones. A
/// turn lasts as long as its slowest queue, so all take about equally long.
inline int launches_per_turn(const Gpu& gpu, const ModelSource& model, Task task, int cells) {
  if (cells >= cells_to_fill(gpu) / 2) return 1;
  if (model.size.flow) return is_lap(task) ? 2 : 1;
  if (task == Task::kWatch || task == Task::kMeasure) return 3;
  return task == Task::kShoot || task == Task::kAverage ? 2 : 1;
}

/// What a lone GPU thread takes for a cell whose run is not extended, roughly.
inline double lone_seconds(const ModelSource& model, const Settings& settings) {
  // Of a multiply-add, from registers and from memory.
  return cell_cost(settings, model) * (is_small(model.size) ? 1e-8 : 4e-8);
}

/// The CPU's threads finish this many last cells sooner than the card would. Each takes a step of
/// 48 cells of a small map, or of 128 others, in the time that a lone GPU thread takes for one. But
/// most of a map's last cells end soon, and in the model of docs/gpu.md four times as many is best.
inline int cells_for_cpu(const ModelSource& model, int threads) {
  const kernel::ModelSize size = model.size;
  if (has_large_matrices(size) && !size.matrix_free) return 2048 * threads;
  return (is_small(size) && !size.flow ? 4 * 48 : 128) * threads;
}

/// A wait for a lone thread that is longer than this is worth the CPU's help.
constexpr double kLongWait = 1;  // seconds

/// The last cells of a batch, which go to the CPU. The card finishes at least half. A batch that
/// fills the card shares the CPU with the others.
inline int stragglers(const Gpu& gpu, const ModelSource& model, const Settings& settings, int cells,
                      int threads) {
  const bool may_be_long = lone_seconds(model, settings) * settings.extend > kLongWait;
  const int sharers = cells >= cells_to_fill(gpu) ? kBatches : 1;
  return std::min(cells / (may_be_long ? 2 : 16), cells_for_cpu(model, threads) / sharers);
}

/// The cells that a card takes at once from a job that the host's threads work on too. More would
/// leave those idle at the end. Fewer would mostly wait for their slowest cells.
inline double cells_beside_cpu(const Gpu& gpu, const ModelSource& model, const Settings& settings) {
  constexpr double kSeconds = 0.25;
  return std::max(kSeconds * peak_rate(gpu, model) / cell_cost(settings, model),
                  cells_to_fill(gpu));
}

/// The most cells of a batch, if the card's memory holds them. `rows` are of inputs and results.
inline double cells_per_batch(const Gpu& gpu, const ModelSource& model, const Settings& settings,
                              int rows) {
  constexpr double kHostBytes = 192e6;
  constexpr double kSeconds = 10;  // of work, which a crash may lose
  const double timely = kSeconds * operation_rate(gpu, model) / cell_cost(settings, model);
  return std::min(kHostBytes / sizeof(double) / rows, std::max(timely, cells_to_fill(gpu)));
}

/// The stack of a thread that is allowed for in any pass. The later passes are compiled only when a
/// cell needs them, so theirs is estimated from that of the fast pass. On rings of 4 to 32
/// variables a wide pass needs up to 2.3 times as much, and a wide implicit one 4.9 times.
inline int stack_allowance(const ModelSource& model, int fast_stack_bytes) {
  constexpr int kOwnFrames = 2048;  // bytes for wide arithmetic, which is called and not inlined
  return (model.size.flow ? 6 : 3) * fast_stack_bytes + kOwnFrames;
}

/// What the driver sets aside at a launch: a stack for every thread that the card could hold.
inline double stack_reservation(const Gpu& gpu, int stack_bytes) {
  return 1.0 * stack_bytes * gpu.multiprocessors * gpu.threads_per_multiprocessor;
}

}  // namespace lyapscan::cuda
