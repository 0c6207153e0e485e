// What STANDIN_TRACE gets: a line for each launch, with its kernel and queue, and the steps and
// ptx::Work of its busiest thread.
#pragma once

#include <cstddef>
#include <cstring>
#include <fstream>
#include <string>
#include <vector>

#include "kernels/launch.hpp"
#include "tests/support/ptx/program.hpp"

namespace standin {

/// Segment::steps of each thread's cell. It is the first word of a record, and those of a warp are
/// interleaved.
inline std::vector<double> steps_in_segments(const lyapscan::kernel::Launch& launch) {
  std::vector<double> steps(launch.count);
  for (int thread = 0; thread < launch.count; ++thread) {
    const auto cell = static_cast<std::size_t>(launch.cells[thread]);
    const std::size_t place = cell % lyapscan::kernel::kWarp;
    const char* warp = launch.records + (cell - place) * launch.footprint.record_bytes;
    std::memcpy(&steps[thread], warp + place * sizeof(double), sizeof(double));
  }
  return steps;
}

/// `run` executes the kernel `name` on `argument`.
template <class Run>
void trace_launch(const char* path, const std::string& name, const std::string& argument,
                  const Run& run) {
  lyapscan::kernel::Launch launch = {};
  if (argument.size() != sizeof(launch)) return static_cast<void>(run());
  std::memcpy(&launch, argument.data(), sizeof(launch));
  const std::vector<double> before = steps_in_segments(launch);
  const ptx::Work work = run();
  const double steps = name == "lyapscan_advance"
                           ? 0
                           : steps_in_segments(launch).at(work.thread) - before.at(work.thread);
  std::ofstream(path, std::ios::app)
      << name << ' ' << launch.queue << ' ' << steps << ' ' << work.instructions << ' '
      << work.doubles << ' ' << work.accesses << '\n';
}

}  // namespace standin
