#include "backend/cuda/cuda_engine.hpp"

namespace lyapscan {

std::vector<Gpu> find_gpus() { fail("this lyapscan was built without the CUDA Toolkit"); }

std::unique_ptr<Engine> open_cuda_engine(const Study& /*study*/, const BackendChoice& /*choice*/) {
  find_gpus();
  return nullptr;
}

}  // namespace lyapscan
