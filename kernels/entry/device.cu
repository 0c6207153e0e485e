// Entry points on a GPU: one thread a cell, with the state on the chip for the whole launch.
#include "kernels/entry/number.hpp"

// Lets a called function refer to the launch without a copy in local memory.
#if __CUDA_ARCH__ >= 700
#define LYAPSCAN_IN_PLACE __grid_constant__
#else
#define LYAPSCAN_IN_PLACE
#endif

namespace lyapscan::kernel {

// Room for ten blocks a multiprocessor holds the kernels of a planar model to 96 registers.
constexpr int kLeastBlocks = kSparing ? 10 : 1;

LYAPSCAN_INLINE bool claim(Cells<Scalar>& one) {
  const int position = int(blockIdx.x * blockDim.x + threadIdx.x);
  if (position >= one.launch.count) return false;
  one.columns[0] = one.launch.cells[position];
  one.rows = first_row(one.launch, one.columns[0]);
  return true;
}

extern "C" __global__ void lyapscan_start(const LYAPSCAN_IN_PLACE Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (claim(one)) start(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_watch(const LYAPSCAN_IN_PLACE Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (!claim(one) || !takes_part(launch, one.columns[0])) return;
  share_constants(one);
  watch(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_measure(const LYAPSCAN_IN_PLACE Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (!claim(one) || !takes_part(launch, one.columns[0])) return;
  share_constants(one);
  measure(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_review(const LYAPSCAN_IN_PLACE Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (!claim(one)) return;
  share_constants(one);
  review(aside(one));
}

}  // namespace lyapscan::kernel
