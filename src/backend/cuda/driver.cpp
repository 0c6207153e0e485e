#include "backend/cuda/driver.hpp"

#include <dlfcn.h>

#include <array>
#include <bit>

#include "backend/cuda/cuda_engine.hpp"
#include "backend/cuda/queues.hpp"
#include "base/terminal.hpp"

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
  // By default a thread that waits for the device spins.
  LYAPSCAN_CUDA(cuDevicePrimaryCtxSetFlags, device_, CU_CTX_SCHED_BLOCKING_SYNC);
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

void Release::operator()(char* memory) const noexcept {
  LYAPSCAN_DRIVER(cuMemFree)(std::bit_cast<CUdeviceptr>(memory));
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

Memory allocate(std::size_t bytes) {
  CUdeviceptr address = 0;
  LYAPSCAN_CUDA(cuMemAlloc, &address, std::max<std::size_t>(bytes, 1));
  return Memory(std::bit_cast<char*>(address));
}

void wait_for(CUstream stream) {
  // The failure of a kernel shows only now.
  check(LYAPSCAN_DRIVER(cuStreamSynchronize)(stream), "a kernel");
}

void upload(void* to, const void* from, std::size_t bytes, CUstream stream) {
  LYAPSCAN_CUDA(cuMemcpyHtoDAsync, std::bit_cast<CUdeviceptr>(to), from, bytes, stream);
  wait_for(stream);
}

void download(void* to, const void* from, std::size_t bytes, CUstream stream) {
  LYAPSCAN_CUDA(cuMemcpyDtoHAsync, to, std::bit_cast<CUdeviceptr>(from), bytes, stream);
  wait_for(stream);
}

void launch(CUfunction function, unsigned blocks, unsigned threads, CUstream stream,
            void* argument) {
  LYAPSCAN_CUDA(cuLaunchKernel, function, blocks, 1, 1, threads, 1, 1, 0, stream, &argument,
                nullptr);
}

}  // namespace cuda

namespace {

Gpu describe(int ordinal, int driver) {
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
  return {
      .ordinal = ordinal,
      .name = name.data(),
      .arch = 10 * attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) +
              attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR),
      .multiprocessors = attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT),
      .threads_per_multiprocessor = attribute(CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR),
      .memory = memory,
      .double_penalty = attribute(CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO),
      .clock = 1e3 * attribute(CU_DEVICE_ATTRIBUTE_CLOCK_RATE),
      .driver = driver};
}

}  // namespace

std::vector<Gpu> find_gpus() {
  int version = 0;
  LYAPSCAN_CUDA(cuDriverGetVersion, &version);
  if (const int needed = cuda::least_driver_major(); version / 1000 < needed) {
    const bool wheel_would_do = version >= 12000;
    fail("the NVIDIA driver is too old: it supports CUDA {}, and this lyapscan needs CUDA {}; {}",
         cuda_version_text(version), needed,
         wheel_would_do ? "use the wheel, build with CUDA 12, or update the driver"
                        : "update the driver");
  }
  int count = 0;
  if (const CUresult status = LYAPSCAN_DRIVER(cuInit)(0); status != CUDA_ERROR_NO_DEVICE) {
    cuda::check(status, "cuInit");
    LYAPSCAN_CUDA(cuDeviceGetCount, &count);
  }
  if (count == 0) fail("the NVIDIA driver sees no device; in a Slurm job, ask for one with --gpus");

  std::vector<Gpu> gpus;
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    try {
      gpus.push_back(describe(ordinal, version));
    } catch (const RunError& error) {
      if (gpus.empty() && ordinal == count - 1) throw;
      print_message(fmt::format("warning: GPU {} is skipped: {}", ordinal, error.what()));
    }
  }
  return gpus;
}

}  // namespace lyapscan
