#pragma once

#include <memory>
#include <string>
#include <vector>

#include "backend/engine.hpp"

namespace lyapscan {

struct Gpu {
  int ordinal = 0;
  std::string name;
  int arch = 0;  ///< 80 for sm_80
  int multiprocessors = 0;
  int threads_per_multiprocessor = 0;
  std::size_t memory = 0;
  int double_penalty = 0;  ///< how many times slower double precision is than single
};

/// Every visible GPU. Throws RunError with the cause if there is none.
std::vector<Gpu> find_gpus();

/// Runs on all that are usable, after comparing a few cells on each with the CPU, and warns of the
/// others. Throws RunError with the cause if none is.
std::unique_ptr<Engine> open_cuda_engine(const Study& study, const BackendChoice& choice);

}  // namespace lyapscan
