#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "backend/backend.hpp"
#include "backend/cpu/host_kernels.hpp"

namespace lyapscan {

/// A cell as another device has left it.
struct Straggler {
  int status;
  std::vector<double> inputs, record, results;
};

/// Gives the stragglers with these numbers. They are numbered in the order of their statuses.
using FetchStragglers = std::function<std::vector<Straggler>(const std::vector<std::size_t>&)>;

/// The stragglers of each share, which a thread takes at once. There is one for each thread, or
/// more if their records would take too much memory.
std::vector<std::vector<std::size_t>> share_out(std::size_t count, int threads,
                                                kernel::Footprint footprint);

/// Takes them to their end, and gives a column of results for each. Several threads may call
/// `fetch` at once. `progress` is called one call at a time, from any thread.
Table finish_stragglers(HostKernels& kernels, const Settings& settings, std::size_t count,
                        const FetchStragglers& fetch, int threads, const OnProgress& progress);

}  // namespace lyapscan
