#include "backend/cuda/cuda_backend.hpp"

namespace lyapscan {

std::vector<Gpu> find_gpus() { fail("this lyapscan was built without the CUDA Toolkit"); }

std::unique_ptr<Backend> open_cuda_backend(const Study& /*study*/) {
  find_gpus();
  return nullptr;
}

}  // namespace lyapscan
