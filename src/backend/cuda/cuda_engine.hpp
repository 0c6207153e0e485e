#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "backend/engine.hpp"
#include "codegen/nvrtc.hpp"

namespace lyapscan {

struct Gpu {
  int ordinal = 0;
  std::string name;
  int arch = 0;  ///< 80 for sm_80
  int multiprocessors = 0;
  int threads_per_multiprocessor = 0;
  std::size_t memory = 0;
  int double_penalty = 0;  ///< how many times slower double precision is than single
  double clock = 0;        ///< in Hz
  int driver = 0;          ///< the newest CUDA that its driver supports: 12040 for 12.4

  [[nodiscard]] GpuPlatform platform() const { return {arch, driver}; }
};

/// Lets `devices --check` choose one card and see what that card really did. The inspector compares
/// the results with the CPU's itself, so no trial cells are run.
struct GpuInspection {
  int ordinal = 0;
  std::array<std::atomic<bool>, kernel::kPassCount> swept = {};  ///< by pass
  std::atomic<int> cells_handed_over = 0;                        ///< to the CPU
};

/// Every visible GPU. Throws RunError with the cause if there is none.
std::vector<Gpu> find_gpus();

/// Runs on those of `gpus` that are usable, after comparing a few cells on each with the CPU, and
/// warns of the others. Throws RunError with the cause if none is. `note` is added to the
/// description of the hardware.
std::unique_ptr<Engine> open_cuda_engine(const Study& study, std::vector<Gpu> gpus,
                                         const BackendChoice& choice, const std::string& note);

}  // namespace lyapscan
