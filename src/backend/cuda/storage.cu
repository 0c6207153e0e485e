// Built by nvcc for the product, and by the host compiler on Thrust's CPU system for the tests.
#include <thrust/copy.h>
#include <thrust/device_malloc_allocator.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>
#include <thrust/fill.h>
#include <thrust/sequence.h>

#include <array>
#include <string>
#include <vector>

#include "backend/cuda/driver.hpp"
#include "backend/cuda/storage.hpp"
#include "lyapscan/errors.hpp"

#ifdef __CUDACC__
#define LYAPSCAN_HOST_DEVICE __host__ __device__
#else
#define LYAPSCAN_HOST_DEVICE
#endif

namespace lyapscan::cuda {
namespace detail {

// Through the driver, like every other call, so that a failure is reported the same way.
template <class T>
struct DriverAllocator : thrust::device_malloc_allocator<T> {
  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming): the name is the standard's
    using other = DriverAllocator<U>;
  };

  thrust::device_ptr<T> allocate(std::size_t count) {
    return thrust::device_ptr<T>(static_cast<T*>(cuda::allocate(count * sizeof(T))));
  }
  void deallocate(thrust::device_ptr<T> memory, std::size_t /*count*/) noexcept {
    cuda::deallocate(memory.get());
  }
};

template <class T>
using DeviceVector = thrust::device_vector<T, DriverAllocator<T>>;

// Keeps the algorithms' scratch memory between rounds, since freeing it would stall every stream.
class Scratch {
 public:
  using value_type = char;

  char* allocate(std::ptrdiff_t bytes) {
    for (auto& block : blocks_) {
      if (block.in_use || block.bytes < bytes) continue;
      block.in_use = true;
      return block.memory.get();
    }
    blocks_.push_back(
        {Memory(static_cast<char*>(cuda::allocate(bytes)), cuda::deallocate), bytes, true});
    return blocks_.back().memory.get();
  }
  void deallocate(const char* memory, std::size_t /*bytes*/) noexcept {
    for (auto& block : blocks_) block.in_use = block.in_use && block.memory.get() != memory;
  }

 private:
  using Memory = std::unique_ptr<char, void (*)(void*)>;
  struct Block {
    Memory memory;
    std::ptrdiff_t bytes;
    bool in_use;
  };
  std::vector<Block> blocks_;
};

struct HasStatus {
  const int* status;
  int least, most;

  LYAPSCAN_HOST_DEVICE bool operator()(int cell) const {
    return status[cell] >= least && status[cell] <= most;
  }
};

template <class Action>
void checked(const Action& action) {
  try {
    action();
  } catch (const RunError&) {
    throw;
  } catch (const std::exception& error) {
    throw RunError(std::string("Thrust failed: ") + error.what());
  }
}

}  // namespace detail

using detail::checked;
using detail::DeviceVector;
using detail::HasStatus;
using detail::Scratch;

struct Storage::Vectors {
  CUstream stream = nullptr;
  Scratch scratch;
  DeviceVector<double> values;
  DeviceVector<int> status, spare;
  std::array<DeviceVector<int>, kLists> lists;
  std::array<std::ptrdiff_t, kLists> sizes = {};

  auto policy() {
#ifdef __CUDACC__
    return thrust::cuda::par(scratch).on(stream);
#else
    return thrust::device(scratch);
#endif
  }
};

Storage::Storage(CUstream stream, std::size_t cells, std::size_t rows)
    : vectors_(std::make_unique<Vectors>()) {
  checked([&] {
    vectors_->stream = stream;
    vectors_->values.resize(cells * rows);
    vectors_->status.resize(cells);
    vectors_->spare.resize(cells);
    for (auto& list : vectors_->lists) list.resize(cells);
  });
  // The vectors were filled on the default stream, which ours does not wait for.
  LYAPSCAN_CUDA(cuStreamSynchronize, nullptr);
}

Storage::~Storage() = default;

double* Storage::values() const { return vectors_->values.data().get(); }
int* Storage::status() const { return vectors_->status.data().get(); }
const int* Storage::list(int which) const { return vectors_->lists[which].data().get(); }
std::size_t Storage::size(int which) const { return vectors_->sizes[which]; }
std::size_t Storage::capacity() const { return vectors_->status.size(); }

void Storage::reset(std::size_t cells) {
  Vectors& v = *vectors_;
  v.sizes = {static_cast<std::ptrdiff_t>(cells)};
  checked([&] {
    thrust::sequence(v.policy(), v.lists[0].begin(), v.lists[0].begin() + v.sizes[0]);
    thrust::fill_n(v.policy(), v.status.begin(), v.sizes[0], 0);
  });
}

void Storage::select(int to, int from, int least, int most) {
  Vectors& v = *vectors_;
  // A kernel's failure surfaces here, and should not be blamed on Thrust.
  check(LYAPSCAN_DRIVER(cuStreamSynchronize)(v.stream), "a kernel");
  checked([&] {
    const auto first = v.lists[from].begin();
    const auto end = thrust::copy_if(v.policy(), first, first + v.sizes[from], v.spare.begin(),
                                     HasStatus{status(), least, most});
    v.sizes[to] = end - v.spare.begin();
    v.lists[to].swap(v.spare);
  });
}

}  // namespace lyapscan::cuda
