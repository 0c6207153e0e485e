#pragma once

#include <vector>

#include "backend/backend.hpp"

namespace lyapscan {

struct Gpu {
  int ordinal = 0;
  std::string name;
  int arch = 0;  ///< 80 for sm_80
  int multiprocessors = 0;
  std::size_t memory = 0;
  bool watchdog = false;   ///< drives a display, so long kernels are killed
  int double_penalty = 0;  ///< how many times slower double precision is than single
};

/// Every visible GPU. Throws RunError with the cause if there is none.
std::vector<Gpu> find_gpus();

/// Runs on all of them, after comparing a few cells on each with the CPU. Throws RunError.
std::unique_ptr<Backend> open_cuda_backend(const Study& study);

}  // namespace lyapscan
