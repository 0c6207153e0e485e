// Where the working variables of a launch live. The driver reserves a GPU thread's stack for every
// thread that the card could hold, so those of a large model go to the cell's arena instead.
#pragma once

#include "kernels/cost.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/model.hpp"

namespace lyapscan::kernel {

#if defined(__CUDACC__) && defined(LYAPSCAN_LEADING)
constexpr bool kUsesArena = true;
#elif defined(__CUDACC__)
constexpr bool kUsesArena =
    has_large_matrices({kN, Model::kOperations, Model::kFlow}) || Model::kConstants > 256;
#else
constexpr bool kUsesArena = false;
#endif

// An uninitialised V: on the stack, or `offset` bytes into the arena if that is in use.
template <class V, bool kInArena = kUsesArena>
struct Working {
  V value;

  LYAPSCAN_INLINE Working(const Launch& /*launch*/, int /*column*/, U64 /*offset*/ = 0) {}
};
template <class V>
struct Working<V, true> {
  V& value;

  LYAPSCAN_INLINE Working(const Launch& launch, int column, U64 offset = 0)
      : value(*reinterpret_cast<V*>(launch.arenas + U64(column) * launch.footprint.arena_bytes +
                                    offset)) {}
};

#if defined(LYAPSCAN_LEADING) && !defined(__CUDACC__)
// A long past would overflow a thread's stack.
template <class V>
struct Working<V, false> {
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
