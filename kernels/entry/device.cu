// Entry points on a GPU: one thread a cell. They are built in the same three parts as on a CPU.
#include "kernels/entry/tasks.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/life_cycle.hpp"
#include "kernels/record/arena.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/record/stored.hpp"

// Lets a called function refer to the launch without a copy in local memory.
#if __CUDA_ARCH__ >= 700
#define LYAPSCAN_IN_PLACE __grid_constant__
#else
#define LYAPSCAN_IN_PLACE
#endif

// Room for `blocks` on a multiprocessor limits the registers. The life cycle mostly waits for
// memory, so it gains from more threads.
#define LYAPSCAN_ENTRY(name, action, blocks)                                   \
  extern "C" __global__ void __launch_bounds__(kBlockThreads, blocks)          \
      name(const LYAPSCAN_IN_PLACE Launch launch) {                            \
    if (const int column = claim(launch); column >= 0) action(launch, column); \
  }

namespace lyapscan::kernel {

// This thread's cell, or -1.
LYAPSCAN_INLINE int claim(const Launch& launch) {
  const int position = int(blockIdx.x * blockDim.x + threadIdx.x);
  if (position >= launch.count) return -1;
  const int column = launch.cells[position];
  return launch.status[column] / kRanks == launch.queue ? column : -1;
}

template <template <class> class IntegrationOver, class T = Scalar>
LYAPSCAN_INLINE void integrate(const Launch& launch, int column) {
  IntegrationOver<T>::run(Cells<T>{launch, record_of(launch, column), {{column}}, 1});
}

#ifdef LYAPSCAN_LAPS
LYAPSCAN_ENTRY(lyapscan_shoot, integrate<Shoot>, 1)
LYAPSCAN_ENTRY(lyapscan_survey, integrate<Survey>, 1)
LYAPSCAN_ENTRY(lyapscan_replay, integrate<Replay>, 1)
#endif
#ifdef LYAPSCAN_SEGMENTS
LYAPSCAN_ENTRY(lyapscan_watch, integrate<Watch>, 1)
LYAPSCAN_ENTRY(lyapscan_measure, integrate<Measure>, 1)
LYAPSCAN_ENTRY(lyapscan_measure_in_single, (integrate<MeasureInSingle, float>), 1)
LYAPSCAN_ENTRY(lyapscan_average, integrate<Average>, 1)
#endif
#ifdef LYAPSCAN_LIFE_CYCLE
LYAPSCAN_INLINE void advance(const Launch& launch, int column) {
  Working<Scratch> scratch(launch, column);
  advance_cell(launch, column, scratch.value);
}
LYAPSCAN_ENTRY(lyapscan_advance, advance, 8)
#endif

// The most working memory that this part needs for a cell.
constexpr U64 working_bytes() {
  const U64 needs[] = {
#ifdef LYAPSCAN_LAPS
      Shoot<Scalar>::kWorkingBytes,
      Survey<Scalar>::kWorkingBytes,
      Replay<Scalar>::kWorkingBytes,
#endif
#ifdef LYAPSCAN_SEGMENTS
      Watch<Scalar>::kWorkingBytes,
      Measure<Scalar>::kWorkingBytes,
      Average<Scalar>::kWorkingBytes,
#endif
#ifdef LYAPSCAN_LIFE_CYCLE
      sizeof(Scratch),
#endif
  };
  U64 most = 0;
  for (const U64 bytes : needs) most = bytes > most ? bytes : most;
  return most;
}

// The fast pass reports this for all, so it must be enough for the implicit ones.
constexpr int kFlowArenaBytes =
    128 *
    (3 * kN * kN + 10 * kN +
     (Model::kEntries + Model::kConstants + 4 * Model::kGuards + 4 * Model::kObservables) / 8 + 40);

constexpr int arena_bytes() {
  // A wide number is twice as large. 128 bytes are a cache line.
  const U64 all = (kWidePass ? 1 : 2) * working_bytes();
  if (!Model::kFlow) return kUsesArena ? int((all + 127) / 128 * 128) : 0;
  return kUsesArena && all > kFlowArenaBytes ? -1 : kUsesArena * kFlowArenaBytes;
}

// Each part reports its own needs, and the host takes the largest.
extern "C" __global__ void lyapscan_footprint(Footprint* footprint) {
  constexpr int kArenaBytes = arena_bytes();
  static_assert(kArenaBytes >= 0);
  static_assert(sizeof(Record) % sizeof(Slot) == 0);  // so that the CPU can take a record over
  *footprint = {int(sizeof(Record) / kWarp), kArenaBytes};
}

}  // namespace lyapscan::kernel
