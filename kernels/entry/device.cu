// Entry points on a GPU: one thread a cell, with the state on the chip for the whole launch.
#include "kernels/entry/number.hpp"

namespace lyapscan::kernel {

// Room for ten blocks a multiprocessor holds the kernels of a planar model to 96 registers.
#ifdef LYAPSCAN_PLANAR
constexpr int kLeastBlocks = 10;
#else
constexpr int kLeastBlocks = 1;
#endif

LYAPSCAN_INLINE bool claim(Cells<Scalar>& one) {
  const int position = int(blockIdx.x * blockDim.x + threadIdx.x);
  if (position >= one.launch.count) return false;
  one.columns[0] = one.launch.cells[position];
  return true;
}

extern "C" __global__ void lyapscan_start(const Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (claim(one)) start(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_watch(const Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (claim(one) && takes_part(launch, one.columns[0])) watch(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_measure(const Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (claim(one) && takes_part(launch, one.columns[0])) measure(one);
}

extern "C" __global__ void __launch_bounds__(kBlockThreads, kLeastBlocks)
    lyapscan_review(const Launch launch) {
  Cells<Scalar> one = {launch, {}, 1};
  if (claim(one)) review(one);
}

}  // namespace lyapscan::kernel
