#include "backend/cuda/cuda_engine.hpp"
#include "backend/cuda/plain_kernel.hpp"

namespace lyapscan {
namespace {

[[noreturn]] void fail_without_cuda() { fail("this lyapscan was built without the CUDA Toolkit"); }

}  // namespace

std::vector<Gpu> find_gpus() { fail_without_cuda(); }

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one keeps the list
std::unique_ptr<Engine> open_cuda_engine(const Study& /*study*/, std::vector<Gpu> /*gpus*/,
                                         const BackendChoice& /*choice*/,
                                         const std::string& /*note*/) {
  fail_without_cuda();
}

PlainKernel open_plain_kernel(const Gpu& /*gpu*/) { fail_without_cuda(); }

}  // namespace lyapscan
