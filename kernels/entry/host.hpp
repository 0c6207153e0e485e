// Entry points on a CPU. The hot loops and the review are built apart, so that two compilers can
// work at once.
#pragma once

#include "kernels/entry/number.hpp"
#include "kernels/lanes/pack.hpp"

#define LYAPSCAN_ENTRY extern "C" __attribute__((visibility("default")))
#ifdef LYAPSCAN_SMALL_MODEL
#define LYAPSCAN_FLATTEN __attribute__((flatten))
#else
#define LYAPSCAN_FLATTEN
#endif

namespace lyapscan::kernel {

#ifndef LYAPSCAN_REVIEW_ONLY

using Lanes = Number<Pack<LYAPSCAN_REAL, LYAPSCAN_VECTOR_BYTES, LYAPSCAN_INTERLEAVE>>;

// Fills `cells` from position `next` of the list, so that no lane idles while cells wait.
LYAPSCAN_COLD bool fill_lanes(Cells<Lanes>& cells, int& next) {
  const Launch& launch = cells.launch;
  for (cells.count = 0; next < launch.count && cells.count < cells.kLanes; ++next) {
    if (takes_part(launch, launch.cells[next])) cells.columns[cells.count++] = launch.cells[next];
  }
  for (int lane = cells.count; lane < cells.kLanes; ++lane) cells.columns[lane] = cells.columns[0];
  return cells.count > 0;
}

LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_watch(const Launch* launch) {
  Cells<Lanes> cells = {*launch, {}, 0};
  for (int next = 0; fill_lanes(cells, next);) watch(cells);
}

LYAPSCAN_ENTRY LYAPSCAN_FLATTEN void lyapscan_measure(const Launch* launch) {
  Cells<Lanes> cells = {*launch, {}, 0};
  for (int next = 0; fill_lanes(cells, next);) measure(cells);
}

#endif
#ifndef LYAPSCAN_ROUNDS_ONLY

LYAPSCAN_ENTRY void lyapscan_start(const Launch* launch) {
  for (int i = 0; i < launch->count; ++i) start(Cells<Scalar>{*launch, {{launch->cells[i]}}, 1});
}

LYAPSCAN_ENTRY void lyapscan_review(const Launch* launch) {
  for (int i = 0; i < launch->count; ++i) review(Cells<Scalar>{*launch, {{launch->cells[i]}}, 1});
}

#endif

}  // namespace lyapscan::kernel
