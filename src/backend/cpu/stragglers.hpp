#pragma once

#include <vector>

#include "backend/backend.hpp"
#include "backend/cpu/host_kernels.hpp"

namespace lyapscan {

/// A cell as another device has left it.
struct Straggler {
  int status;
  std::vector<double> inputs, record, results;
};

/// Takes them to their end, and leaves their results in place. `progress` is called one call at a
/// time, from any thread.
void finish_stragglers(HostKernels& kernels, const Settings& settings,
                       std::vector<Straggler>& cells, int threads, const OnProgress& progress);

}  // namespace lyapscan
