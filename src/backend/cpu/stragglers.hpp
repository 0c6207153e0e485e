#pragma once

#include <span>
#include <vector>

#include "backend/backend.hpp"
#include "backend/cpu/host_kernels.hpp"

namespace lyapscan {

/// A cell as another device has left it.
struct Straggler {
  int status;
  std::vector<double> inputs, record, results;
};

/// The cells come sorted by task, and those with the same task fill a vector.
inline std::span<Straggler> share_of(std::span<Straggler> cells, std::size_t worker,
                                     std::size_t workers) {
  const std::size_t first = cells.size() * worker / workers;
  return cells.subspan(first, cells.size() * (worker + 1) / workers - first);
}

/// Takes them to their end, and leaves their results in place. `progress` is called one call at a
/// time, from any thread.
void finish_stragglers(HostKernels& kernels, const Settings& settings, std::span<Straggler> cells,
                       int threads, const OnProgress& progress);

}  // namespace lyapscan
