// How long a job is expected to take on the CPU and on the GPUs, so that `--backend auto` can take
// the quicker. No cell is taken to stop early, since that shortens the work on both alike.
#pragma once

#include <vector>

#include "backend/backend.hpp"
#include "backend/cuda/cuda_engine.hpp"

namespace lyapscan {

struct ExpectedTime {
  double starting = 0;   ///< seconds to open the devices and to compile what is not in the cache
  double computing = 0;  ///< seconds

  [[nodiscard]] double total() const { return starting + computing; }
};

ExpectedTime expected_on_cpu(const Study& study, const BackendChoice& choice);
ExpectedTime expected_on_gpus(const Study& study, const BackendChoice& choice,
                              const std::vector<Gpu>& gpus);

}  // namespace lyapscan
