// A stand-in for libcuda.so.1 that runs PTX on the host. Environment variables shape it:
//   STANDIN_DEVICES, STANDIN_MEMORY (bytes), STANDIN_VERSION, STANDIN_ARCH, STANDIN_WATCHDOG,
//   STANDIN_FAIL_ALLOCATION and STANDIN_FAIL_LAUNCH (the call, from 1, from which on to fail), and
//   STANDIN_LOG, a file that gets each device's launches and leaks when it is released.
// Its usual architecture is newer than NVRTC knows, so that it is handed PTX.
#include <cuda.h>

#include <atomic>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <memory>
#include <mutex>

#include "tests/support/ptx/program.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

struct CUctx_st {
  std::mutex mutex;
  std::map<CUdeviceptr, std::size_t> allocations;
  std::size_t used = 0;
  std::atomic<long> launches = 0, handles = 0, references = 0;
  std::atomic<CUresult> fault = CUDA_SUCCESS;  // sticks, and shows only when a stream is waited for
};
struct CUfunc_st {
  CUmodule module;
  const ptx::Function* code;
};
struct CUmod_st {
  CUcontext context;
  ptx::Module program;
  std::map<std::string, CUfunc_st> functions;
};
struct CUstream_st {
  CUcontext context;
};

namespace {

long setting(const char* name, long otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtol(text, nullptr, 10) : otherwise;
}

long device_count() { return setting("STANDIN_DEVICES", 1); }
std::size_t device_memory() { return setting("STANDIN_MEMORY", 1L << 30); }

bool time_to_fail(const char* name, std::atomic<long>& calls) {
  return setting(name, 0) > 0 && ++calls >= setting(name, 0);
}

std::array<CUctx_st, 8> contexts;
thread_local CUcontext current = nullptr;
std::atomic<bool> initialised = false;

std::vector<ptx::Region> regions() {
  const std::lock_guard lock(current->mutex);
  std::vector<ptx::Region> all;
  for (const auto& [start, bytes] : current->allocations) all.push_back({start, bytes});
  return all;
}

CUresult copy(CUdeviceptr device, void* to, const void* from, std::size_t bytes, CUstream stream) {
  if (current == nullptr || stream->context != current) return CUDA_ERROR_INVALID_CONTEXT;
  for (const auto& region : regions()) {
    if (device < region.start || device - region.start + bytes > region.bytes) continue;
    std::memcpy(to, from, bytes);
    return CUDA_SUCCESS;
  }
  return CUDA_ERROR_INVALID_VALUE;
}

template <class T, class V>
CUresult answer(T* out, V value) {
  *out = static_cast<T>(value);
  return CUDA_SUCCESS;
}

template <class Handle>
CUresult destroy(Handle* handle) {
  if (handle->context != current) return CUDA_ERROR_INVALID_CONTEXT;
  --current->handles;
  delete handle;
  return CUDA_SUCCESS;
}

}  // namespace

CUresult cuGetErrorString(CUresult error, const char** text) {
  return answer(text, error == CUDA_ERROR_OUT_OF_MEMORY   ? "out of memory"
                      : error == CUDA_ERROR_LAUNCH_FAILED ? "unspecified launch failure"
                                                          : "refused by the stand-in");
}

CUresult cuDriverGetVersion(int* version) {
  return answer(version, setting("STANDIN_VERSION", CUDA_VERSION));
}

CUresult cuInit(unsigned /*flags*/) {
  initialised = true;
  return device_count() > 0 ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDeviceGetCount(int* count) {
  return initialised ? answer(count, device_count()) : CUDA_ERROR_NOT_INITIALIZED;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  return ordinal < device_count() ? answer(device, ordinal) : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
  std::snprintf(name, length, "Stand-in %d", device);
  return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(std::size_t* bytes, CUdevice /*device*/) {
  return answer(bytes, device_memory());
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice /*device*/) {
  const long arch = setting("STANDIN_ARCH", 990);
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
      return answer(value, arch / 10);
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR:
      return answer(value, arch % 10);
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT:
      return answer(value, 1);
    case CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT:
      return answer(value, setting("STANDIN_WATCHDOG", 0));
    case CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO:
      return answer(value, 2);
    default:
      return CUDA_ERROR_NOT_SUPPORTED;
  }
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  ++contexts.at(device).references;
  return answer(context, &contexts.at(device));
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  CUctx_st& context = contexts.at(device);
  if (const char* log = std::getenv("STANDIN_LOG"); --context.references == 0 && log != nullptr) {
    std::ofstream(log, std::ios::app) << device << ' ' << context.launches << ' '
                                      << context.handles + std::ssize(context.allocations) << '\n';
  }
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) { return answer(&current, context); }

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  const std::lock_guard lock(current->mutex);
  *total = device_memory();
  return answer(free, *total - current->used);
}

CUresult cuMemAlloc(CUdeviceptr* address, std::size_t bytes) {
  static std::atomic<long> calls = 0;
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  const std::lock_guard lock(current->mutex);
  if (time_to_fail("STANDIN_FAIL_ALLOCATION", calls) || current->used + bytes > device_memory())
    return CUDA_ERROR_OUT_OF_MEMORY;
  *address = std::bit_cast<CUdeviceptr>(std::memset(std::malloc(bytes), 0xa5, bytes));
  current->used += current->allocations[*address] = bytes;
  return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  const std::lock_guard lock(current->mutex);
  if (current->allocations.count(address) == 0) return CUDA_ERROR_INVALID_VALUE;
  current->used -= current->allocations.extract(address).mapped();
  std::free(std::bit_cast<void*>(address));
  return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, std::size_t bytes, CUstream stream) {
  return copy(to, std::bit_cast<void*>(to), from, bytes, stream);
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, std::size_t bytes, CUstream stream) {
  return copy(from, to, std::bit_cast<const void*>(from), bytes, stream);
}

CUresult cuStreamCreate(CUstream* stream, unsigned /*flags*/) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  ++current->handles;
  return answer(stream, new CUstream_st{current});
}

CUresult cuStreamDestroy(CUstream stream) { return destroy(stream); }

CUresult cuStreamSynchronize(CUstream /*stream*/) {
  return current == nullptr ? CUDA_ERROR_INVALID_CONTEXT : current->fault.load();
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  const std::string text = static_cast<const char*>(image);
  try {
    if (text.starts_with("\177ELF")) throw ptx::Refusal("cannot run a CUBIN");
    auto loaded = std::make_unique<CUmod_st>(CUmod_st{current, ptx::parse(text), {}});
    for (const auto& [name, code] : loaded->program.functions) {
      if (code.entry) loaded->functions[name] = {loaded.get(), &code};
    }
    ++current->handles;
    return answer(module, loaded.release());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "stand-in: %s\n", error.what());
    return CUDA_ERROR_INVALID_PTX;
  }
}

CUresult cuModuleUnload(CUmodule module) { return destroy(module); }

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  return module->functions.count(name) != 0 ? answer(function, &module->functions.at(name))
                                            : CUDA_ERROR_NOT_FOUND;
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned blocks_y, unsigned blocks_z,
                        unsigned threads, unsigned threads_y, unsigned threads_z, unsigned shared,
                        CUstream stream, void** arguments, void** extra) {
  static std::atomic<long> calls = 0;
  if (function->module->context != current || stream->context != current)
    return CUDA_ERROR_INVALID_CONTEXT;
  if (blocks == 0 || threads == 0 || threads > function->code->max_threads || shared != 0 ||
      extra != nullptr || blocks_y * blocks_z * threads_y * threads_z != 1) {
    return CUDA_ERROR_INVALID_VALUE;
  }
  ++current->launches;
  try {
    if (time_to_fail("STANDIN_FAIL_LAUNCH", calls))
      throw ptx::Refusal("failing a launch, as asked");
    ptx::launch(function->module->program, *function->code, blocks, threads, arguments, regions());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "stand-in: %s\n", error.what());
    current->fault = CUDA_ERROR_LAUNCH_FAILED;
  }
  return CUDA_SUCCESS;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
