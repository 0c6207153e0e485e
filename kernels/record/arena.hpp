// Where the working variables of a launch live. The driver reserves a GPU thread's stack for every
// thread that the card could hold, so those of a large model go to the cell's arena instead.
#pragma once

#include "kernels/cost.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"

namespace lyapscan::kernel {

enum class Memory { kStack, kArena, kHeap };

// A long past would overflow even the stack of a CPU's thread. The generic build's lists go to the
// heap by themselves.
#ifdef __CUDACC__
constexpr bool kUsesArena = Model::kMatrixFree || Model::kConstants > 256 ||
                            has_large_matrices({kN, Model::kOperations, Model::kFlow});
constexpr Memory kWorkingMemory = kUsesArena ? Memory::kArena : Memory::kStack;
#else
constexpr Memory kWorkingMemory =
    Model::kMatrixFree && !kIsGeneric ? Memory::kHeap : Memory::kStack;
#endif

// An uninitialised V. In the arena it lies `offset` bytes from the start.
template <class V, Memory kMemory = kWorkingMemory>
struct Working {
  V value;
  LYAPSCAN_INLINE Working(const Launch& /*launch*/, int /*column*/, U64 /*offset*/ = 0) {}
};

template <class V>
struct Working<V, Memory::kArena> {
  V& value;
  LYAPSCAN_INLINE Working(const Launch& launch, int column, U64 offset = 0)
      : value(*reinterpret_cast<V*>(launch.arenas + U64(column) * launch.footprint.arena_bytes +
                                    offset)) {}
};

#ifndef __CUDACC__
template <class V>
struct Working<V, Memory::kHeap> {
  static constexpr U64 kAlignment = 64;
  void* memory = __builtin_malloc(sizeof(V) + kAlignment);
  V& value = *reinterpret_cast<V*>(static_cast<char*>(memory) + kAlignment -
                                   reinterpret_cast<U64>(memory) % kAlignment);
  Working(const Launch& /*launch*/, int /*column*/, U64 /*offset*/ = 0) {}
  Working(const Working&) = delete;
  ~Working() { __builtin_free(memory); }
};
#endif

}  // namespace lyapscan::kernel
