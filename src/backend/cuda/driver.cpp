#include "backend/cuda/driver.hpp"

#include <dlfcn.h>

#include <array>
#include <bit>

#include "backend/cuda/cuda_backend.hpp"

namespace lyapscan {
namespace cuda {

void* driver_symbol(const char* name) {
  static void* const library = ::dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) fail("no NVIDIA driver is installed (libcuda.so.1 was not found)");
  void* address = ::dlsym(library, name);
  if (address == nullptr) fail("the NVIDIA driver is too old: it has no {}", name);
  return address;
}

void check(CUresult status, const char* call) {
  if (status == CUDA_SUCCESS) return;
  const char* cause = nullptr;
  LYAPSCAN_DRIVER(cuGetErrorString)(status, &cause);
  fail("{} failed: {} (CUDA error {})", call, cause != nullptr ? cause : "unknown cause",
       static_cast<int>(status));
}

Context::Context(int ordinal) {
  LYAPSCAN_CUDA(cuDeviceGet, &device_, ordinal);
  LYAPSCAN_CUDA(cuDevicePrimaryCtxRetain, &context_, device_);
}

Context::~Context() { LYAPSCAN_DRIVER(cuDevicePrimaryCtxRelease)(device_); }

void Context::enter() const { LYAPSCAN_CUDA(cuCtxSetCurrent, context_); }

void Context::enter_quietly() const noexcept { LYAPSCAN_DRIVER(cuCtxSetCurrent)(context_); }

void Release::operator()(CUmodule module) const noexcept {
  LYAPSCAN_DRIVER(cuModuleUnload)(module);
}

void Release::operator()(CUstream stream) const noexcept {
  LYAPSCAN_DRIVER(cuStreamDestroy)(stream);
}

Module load_module(const std::string& image) {
  CUmodule module = nullptr;
  LYAPSCAN_CUDA(cuModuleLoadData, &module, image.c_str());
  return Module(module);
}

Stream create_stream() {
  CUstream stream = nullptr;
  LYAPSCAN_CUDA(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
  return Stream(stream);
}

void* allocate(std::size_t bytes) {
  CUdeviceptr address = 0;
  LYAPSCAN_CUDA(cuMemAlloc, &address, std::max<std::size_t>(bytes, 1));
  return std::bit_cast<void*>(address);
}

void deallocate(void* memory) noexcept {
  LYAPSCAN_DRIVER(cuMemFree)(std::bit_cast<CUdeviceptr>(memory));
}

}  // namespace cuda

std::vector<Gpu> find_gpus() {
  int version = 0;
  LYAPSCAN_CUDA(cuDriverGetVersion, &version);
  if (version / 1000 < CUDA_VERSION / 1000) {
    fail(
        "the NVIDIA driver is too old: it supports CUDA {}.{}, and this lyapscan was built with "
        "CUDA {}; "
        "update the driver, or build with an older toolkit",
        version / 1000, version % 1000 / 10, CUDA_VERSION / 1000);
  }
  int count = 0;
  if (const CUresult status = LYAPSCAN_DRIVER(cuInit)(0); status != CUDA_ERROR_NO_DEVICE) {
    cuda::check(status, "cuInit");
    LYAPSCAN_CUDA(cuDeviceGetCount, &count);
  }
  if (count == 0) fail("the NVIDIA driver sees no device; in a Slurm job, ask for one with --gpus");

  std::vector<Gpu> gpus;
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    CUdevice device = 0;
    LYAPSCAN_CUDA(cuDeviceGet, &device, ordinal);
    const auto attribute = [&](CUdevice_attribute which) {
      int value = 0;
      LYAPSCAN_CUDA(cuDeviceGetAttribute, &value, which, device);
      return value;
    };
    std::array<char, 256> name = {};
    LYAPSCAN_CUDA(cuDeviceGetName, name.data(), static_cast<int>(name.size()), device);
    std::size_t memory = 0;
    LYAPSCAN_CUDA(cuDeviceTotalMem, &memory, device);
    gpus.push_back({ordinal, name.data(),
                    10 * attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
                        attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR),
                    attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT), memory,
                    attribute(CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT) != 0,
                    attribute(CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO)});
  }
  return gpus;
}

}  // namespace lyapscan
