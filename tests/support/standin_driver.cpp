// A stand-in for libcuda.so.1 that runs PTX on the host. A stream's work is done only when that
// stream is waited for, so a missing wait fails a test. Environment variables shape it.
// Those marked * may list a value for each device, with commas between.
//   STANDIN_DEVICES, STANDIN_VERSION, STANDIN_MULTIPROCESSORS, STANDIN_THREADS (of each),
//   STANDIN_DOUBLE_PENALTY
//   STANDIN_ARCH*, STANDIN_MEMORY* (bytes), STANDIN_BUSY* (1: another process holds it)
//   STANDIN_FAIL_ALLOCATION*, STANDIN_FAIL_LAUNCH*: the call, from 1, from which on to fail
//   STANDIN_LOG: a file that gets a line for each device when it is released
//   STANDIN_TRACE: a file that gets the lines of standin_trace.hpp
// Its usual architecture is newer than NVRTC knows, so that it is handed PTX. It cannot run machine
// code, so a known architecture needs the CUBINs of standin_nvrtc.cpp, which hold their PTX.
#include <cuda.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <sstream>
#include <utility>

#include "tests/support/ptx/program.hpp"
#include "tests/support/standin_trace.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

struct CUctx_st {
  std::mutex mutex;
  std::map<CUdeviceptr, std::size_t> allocations;
  std::size_t used = 0, stacks = 0;  // bytes
  std::atomic<long> allocation_calls = 0, launches = 0, handles = 0, references = 0;
  std::atomic<long> spinning_waits = 0, widest_launch = 0;
  std::atomic<std::size_t> largest_download = 0, largest_allocation = 0;  // bytes
  std::atomic<unsigned> flags = CU_CTX_SCHED_AUTO;
  std::atomic<CUresult> fault = CUDA_SUCCESS;  // sticks, and shows only when a stream is waited for
};
struct CUfunc_st {
  CUmodule module;
  const ptx::Function* code;
  std::string name;
  std::size_t stack_bytes;
};
struct CUmod_st {
  CUcontext context;
  ptx::Module program;
  std::map<std::string, CUfunc_st> functions;
};
struct CUstream_st {
  CUcontext context;
  std::vector<std::function<void()>> queued = {};
};

namespace {

std::array<CUctx_st, 8> contexts;
thread_local CUcontext current = nullptr;
std::atomic<bool> initialised = false;

CUdevice current_device() { return static_cast<CUdevice>(current - contexts.data()); }

long setting(const char* name, long otherwise, CUdevice device = 0) {
  const char* text = std::getenv(name);
  std::istringstream list(text != nullptr ? text : "");
  std::string item;
  for (int i = 0; i <= device && std::getline(list, item, ','); ++i) otherwise = std::stol(item);
  return otherwise;
}

// The usual values are an A100's.
long device_count() { return setting("STANDIN_DEVICES", 1); }
long driver_version() { return setting("STANDIN_VERSION", 13000); }
long architecture(CUdevice device) { return setting("STANDIN_ARCH", 990, device); }
long multiprocessors() { return setting("STANDIN_MULTIPROCESSORS", 108); }
long threads_of_each() { return setting("STANDIN_THREADS", 2048); }
std::size_t device_memory(CUdevice device) { return setting("STANDIN_MEMORY", 40L << 30, device); }

bool time_to_fail(const char* name, long call) {
  const long first = setting(name, 0, current_device());
  return first > 0 && call >= first;
}

// With the context's mutex held.
std::size_t free_bytes() {
  return device_memory(current_device()) - current->used - current->stacks;
}

std::vector<ptx::Region> regions() {
  const std::lock_guard lock(current->mutex);
  std::vector<ptx::Region> all;
  for (const auto& [start, bytes] : current->allocations) all.push_back({start, bytes});
  return all;
}

void finish(CUstream stream) {
  for (const auto& work : std::exchange(stream->queued, {})) {
    try {
      if (current->fault == CUDA_SUCCESS) work();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "stand-in: %s\n", error.what());
      current->fault = CUDA_ERROR_LAUNCH_FAILED;
    }
  }
}

CUresult queue_copy(CUdeviceptr device, std::size_t bytes, CUstream stream,
                    std::function<void()> copy) {
  if (current == nullptr || stream->context != current) return CUDA_ERROR_INVALID_CONTEXT;
  for (const auto& region : regions()) {
    if (device < region.start || device - region.start + bytes > region.bytes) continue;
    stream->queued.push_back(std::move(copy));
    return CUDA_SUCCESS;
  }
  return CUDA_ERROR_INVALID_VALUE;
}

// Local variables of the deepest chain of calls. A real card adds what it spills.
std::size_t stack_bytes(const ptx::Module& module, const ptx::Function& function) {
  std::set<std::string> callees;
  for (const auto& instruction : function.code) {
    if (instruction.code == ptx::Code::kCall) callees.insert(instruction.target);
  }
  std::size_t deepest = 0;
  for (const auto& name : callees)
    deepest = std::max(deepest, stack_bytes(module, module.functions.at(name)));
  return function.local_bytes + deepest;
}

// The PTX in an image that this device could load.
std::string ptx_of(const std::string& image) {
  // Version 9 of PTX came with CUDA 13.
  if (driver_version() < 13000 && image.find("\n.version 9.") != std::string::npos)
    throw ptx::Refusal("code from a later CUDA than the driver's");
  if (!image.starts_with("\177ELF")) return image;
  int built_for = 0;
  if (std::sscanf(image.c_str(), "\177ELF PTX for sm_%d", &built_for) != 1)  // NOLINT: it is ours
    throw ptx::Refusal("cannot run a CUBIN");
  const long own = architecture(current_device());
  if (built_for / 10 != own / 10 || built_for > own) throw ptx::Refusal("a CUBIN for another card");
  return image.substr(image.find('\n'));
}

// The plain kernel of `devices --check` calls CUDA's log, which refines an approximate reciprocal.
// The exact one serves as well. In any other kernel an approximation is refused.
std::string with_exact_baseline(std::string text) {
  const std::string approximate = "rcp.approx.ftz";
  if (text.find(".entry plain_") == std::string::npos) return text;
  for (auto at = text.find(approximate); at != std::string::npos; at = text.find(approximate))
    text.replace(at, approximate.size(), "rcp.rn");
  return text;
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
  return answer(text, error == CUDA_ERROR_OUT_OF_MEMORY        ? "out of memory"
                      : error == CUDA_ERROR_DEVICE_UNAVAILABLE ? "device is busy or unavailable"
                      : error == CUDA_ERROR_LAUNCH_FAILED      ? "unspecified launch failure"
                                                               : "refused by the stand-in");
}

CUresult cuDriverGetVersion(int* version) { return answer(version, driver_version()); }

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

CUresult cuDeviceTotalMem(std::size_t* bytes, CUdevice device) {
  return answer(bytes, device_memory(device));
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice device) {
  const long arch = architecture(device);
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR:
      return answer(value, arch / 10);
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR:
      return answer(value, arch % 10);
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT:
      return answer(value, multiprocessors());
    case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR:
      return answer(value, threads_of_each());
    case CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO:
      return answer(value, setting("STANDIN_DOUBLE_PENALTY", 2));
    case CU_DEVICE_ATTRIBUTE_CLOCK_RATE:
      return answer(value, 1'410'000);  // kHz
    default:
      return CUDA_ERROR_NOT_SUPPORTED;
  }
}

CUresult cuDevicePrimaryCtxSetFlags(CUdevice device, unsigned flags) {
  contexts.at(device).flags = flags;
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* context, CUdevice device) {
  if (setting("STANDIN_BUSY", 0, device) != 0) return CUDA_ERROR_DEVICE_UNAVAILABLE;
  ++contexts.at(device).references;
  return answer(context, &contexts.at(device));
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  CUctx_st& context = contexts.at(device);
  if (const char* log = std::getenv("STANDIN_LOG"); --context.references == 0 && log != nullptr) {
    std::ofstream(log, std::ios::app)
        << "device=" << device << " launches=" << context.launches
        << " widest_launch=" << context.widest_launch
        << " largest_download=" << context.largest_download
        << " largest_allocation=" << context.largest_allocation
        << " spinning_waits=" << context.spinning_waits
        << " leaks=" << context.handles + std::ssize(context.allocations) << '\n';
  }
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) { return answer(&current, context); }

CUresult cuMemGetInfo(std::size_t* free, std::size_t* total) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  const std::lock_guard lock(current->mutex);
  *total = device_memory(current_device());
  return answer(free, free_bytes());
}

CUresult cuMemAlloc(CUdeviceptr* address, std::size_t bytes) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
  const std::lock_guard lock(current->mutex);
  if (time_to_fail("STANDIN_FAIL_ALLOCATION", ++current->allocation_calls) || bytes > free_bytes())
    return CUDA_ERROR_OUT_OF_MEMORY;
  *address = std::bit_cast<CUdeviceptr>(std::memset(std::malloc(bytes), 0xa5, bytes));
  current->largest_allocation = std::max(current->largest_allocation.load(), bytes);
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
  return queue_copy(to, bytes, stream, [=] { std::memcpy(std::bit_cast<void*>(to), from, bytes); });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, std::size_t bytes, CUstream stream) {
  auto& largest = stream->context->largest_download;
  largest = std::max(largest.load(), bytes);
  return queue_copy(from, bytes, stream,
                    [=] { std::memcpy(to, std::bit_cast<void*>(from), bytes); });
}

CUresult cuStreamCreate(CUstream* stream, unsigned /*flags*/) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  ++current->handles;
  return answer(stream, new CUstream_st{current});
}

CUresult cuStreamDestroy(CUstream stream) { return destroy(stream); }

CUresult cuStreamSynchronize(CUstream stream) {
  if (current == nullptr || stream->context != current) return CUDA_ERROR_INVALID_CONTEXT;
  if ((current->flags & CU_CTX_SCHED_MASK) != CU_CTX_SCHED_BLOCKING_SYNC) ++current->spinning_waits;
  finish(stream);
  return current->fault;
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  if (current == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  try {
    const std::string text = with_exact_baseline(ptx_of(static_cast<const char*>(image)));
    auto loaded = std::make_unique<CUmod_st>(CUmod_st{current, ptx::parse(text), {}});
    for (const auto& [name, code] : loaded->program.functions) {
      if (code.entry)
        loaded->functions[name] = {loaded.get(), &code, name, stack_bytes(loaded->program, code)};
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

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction function) {
  return attribute == CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES ? answer(value, function->stack_bytes)
                                                         : CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned blocks_y, unsigned blocks_z,
                        unsigned threads, unsigned threads_y, unsigned threads_z, unsigned shared,
                        CUstream stream, void** arguments, void** extra) {
  if (function->module->context != current || stream->context != current)
    return CUDA_ERROR_INVALID_CONTEXT;
  if (blocks == 0 || threads == 0 || threads > function->code->max_threads || shared != 0 ||
      extra != nullptr || blocks_y * blocks_z * threads_y * threads_z != 1) {
    return CUDA_ERROR_INVALID_VALUE;
  }
  {
    // Like a real driver, it sets aside a stack for every thread that the card could hold.
    const std::lock_guard lock(current->mutex);
    const std::size_t stacks = function->stack_bytes * multiprocessors() * threads_of_each();
    if (stacks > current->stacks + free_bytes()) return CUDA_ERROR_OUT_OF_MEMORY;
    current->stacks = std::max(current->stacks, stacks);
    current->widest_launch = std::max<long>(current->widest_launch, 1L * blocks * threads);
  }
  // A host that never waits sees no progress, and would otherwise launch for ever.
  constexpr std::size_t kMostQueued = 1000;
  if (stream->queued.size() >= kMostQueued) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
  const bool fails = time_to_fail("STANDIN_FAIL_LAUNCH", ++current->launches);
  std::string argument(static_cast<char*>(arguments[0]), function->code->signature.at(0).bytes);
  stream->queued.emplace_back([=]() mutable {
    if (fails) throw ptx::Refusal("failing a launch, as asked");
    void* const copy = argument.data();
    const auto run = [&] {
      return ptx::launch(function->module->program, *function->code, blocks, threads, &copy,
                         regions());
    };
    if (const char* trace = std::getenv("STANDIN_TRACE")) {
      standin::trace_launch(trace, function->name, argument, run);
    } else {
      run();
    }
  });
  return CUDA_SUCCESS;
}

// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
