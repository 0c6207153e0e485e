// Built by nvcc for the product, and by the host compiler on Thrust's CPU system for the tests.
#include <thrust/binary_search.h>
#include <thrust/execution_policy.h>
#include <thrust/fill.h>
#include <thrust/gather.h>
#include <thrust/sequence.h>
#include <thrust/sort.h>
#include <thrust/tabulate.h>

#include <string>
#include <vector>

#include "backend/cuda/driver.hpp"
#include "backend/cuda/queues.hpp"
#include "lyapscan/errors.hpp"

#ifdef __CUDACC__
#define LYAPSCAN_HOST_DEVICE __host__ __device__
#else
#define LYAPSCAN_HOST_DEVICE
#endif

namespace lyapscan::cuda {
namespace detail {

// Keeps the algorithms' scratch memory between sorts, since freeing it would stall every stream.
class Scratch {
 public:
  using value_type = char;

  char* allocate(std::ptrdiff_t bytes) {
    for (auto& block : blocks_) {
      if (block.in_use || block.bytes < bytes) continue;
      block.in_use = true;
      return block.memory.get();
    }
    blocks_.push_back({cuda::allocate(bytes), bytes, true});
    return blocks_.back().memory.get();
  }
  void deallocate(const char* memory, std::size_t /*bytes*/) noexcept {
    for (auto& block : blocks_) block.in_use = block.in_use && block.memory.get() != memory;
  }

 private:
  struct Block {
    Memory memory;
    std::ptrdiff_t bytes;
    bool in_use;
  };
  std::vector<Block> blocks_;
};

struct FindSpan {
  const int* sorted;
  int count;

  LYAPSCAN_HOST_DEVICE Queues::Span operator()(std::ptrdiff_t queue) const {
    const int least = static_cast<int>(queue) * kernel::kRanks;
    const int* first = thrust::lower_bound(thrust::seq, sorted, sorted + count, least);
    const int* end =
        thrust::lower_bound(thrust::seq, first, sorted + count, least + kernel::kRanks);
    const auto cells = static_cast<int>(end - first);
    return {static_cast<int>(first - sorted), cells, cells > 0 ? first[cells / 2] : least};
  }
};

// Gives word `index` of the packed records.
struct FindWord {
  const double* records;
  const int* cells;
  std::ptrdiff_t record_words;

  LYAPSCAN_HOST_DEVICE double operator()(std::ptrdiff_t index) const {
    const int cell = cells[index / record_words];
    const int place = cell % kernel::kWarp;
    return records[(cell - place) * record_words + index % record_words * kernel::kWarp + place];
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

int least_driver_major() {
#ifdef __CUDACC__
  return CUDART_VERSION / 1000;
#else
  return 12;  // Thrust on the host needs no runtime, and the driver's calls are those of CUDA 12
#endif
}

struct Queues::Buffers {
  Buffers(CUstream on_stream, std::size_t for_cells)
      : stream(on_stream),
        capacity(for_cells),
        memory(allocate(3 * capacity * sizeof(int) + sizeof(Spans))) {}

  CUstream stream;
  std::size_t capacity;
  Memory memory;
  int* status = reinterpret_cast<int*>(memory.get());
  int* cells = status + capacity;
  int* keys = cells + capacity;
  Span* spans = reinterpret_cast<Span*>(keys + capacity);
  int unfinished = 0;
  detail::Scratch scratch;
  Memory packed;  // records on their way to the host, and then their cells
  std::size_t packed_bytes = 0;

  auto policy() {
#ifdef __CUDACC__
    return thrust::cuda::par_nosync(scratch).on(stream);
#else
    return thrust::device(scratch);
#endif
  }
};

Queues::Queues(CUstream stream, std::size_t capacity)
    : buffers_(std::make_unique<Buffers>(stream, capacity)) {}

Queues::~Queues() = default;

std::size_t Queues::capacity() const { return buffers_->capacity; }
int* Queues::status() const { return buffers_->status; }
const int* Queues::cells() const { return buffers_->cells; }

void Queues::reset(int cells, int status) {
  Buffers& b = *buffers_;
  b.unfinished = cells;
  detail::checked([&] {
    thrust::sequence(b.policy(), b.cells, b.cells + cells);
    thrust::fill_n(b.policy(), b.status, cells, status);
  });
  wait_for(b.stream);
}

Queues::Spans Queues::sort() {
  Buffers& b = *buffers_;
  // A stable sort keeps neighbouring cells in one warp, where their records share cache lines.
  detail::checked([&] {
    thrust::gather(b.policy(), b.cells, b.cells + b.unfinished, b.status, b.keys);
    thrust::stable_sort_by_key(b.policy(), b.keys, b.keys + b.unfinished, b.cells);
    thrust::tabulate(b.policy(), b.spans, b.spans + kernel::kQueueCount,
                     detail::FindSpan{b.keys, b.unfinished});
  });
  Spans spans = {};
  download(spans.data(), b.spans, sizeof spans, b.stream);
  b.unfinished = spans.back().first + spans.back().cells;
  return spans;
}

std::vector<double> Queues::download_records(const kernel::Launch& launch,
                                             const std::vector<int>& cells) {
  Buffers& b = *buffers_;
  const std::size_t record_words = launch.footprint.record_bytes / sizeof(double);
  std::vector<double> records(cells.size() * record_words);
  const std::size_t record_bytes = records.size() * sizeof(double);
  const std::size_t index_bytes = cells.size() * sizeof(int);
  if (record_bytes + index_bytes > b.packed_bytes) {
    b.packed = allocate(record_bytes + index_bytes);
    b.packed_bytes = record_bytes + index_bytes;
  }
  auto* packed = reinterpret_cast<double*>(b.packed.get());
  auto* chosen = reinterpret_cast<int*>(b.packed.get() + record_bytes);
  upload(chosen, cells.data(), index_bytes, b.stream);
  detail::checked([&] {
    thrust::tabulate(b.policy(), packed, packed + records.size(),
                     detail::FindWord{reinterpret_cast<const double*>(launch.records), chosen,
                                      static_cast<std::ptrdiff_t>(record_words)});
  });
  download(records.data(), packed, record_bytes, b.stream);
  return records;
}

}  // namespace lyapscan::cuda
