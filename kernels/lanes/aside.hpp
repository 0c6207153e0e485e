// Where a GPU thread keeps what it needs only now and then, so that a step fits its registers.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"

namespace lyapscan::kernel {

#if defined(__CUDACC__) && defined(LYAPSCAN_PLANAR)

// `Aside<V> name = aside(value)` is a variable in shared memory, where a thread has one of each
// type.
template <class V>
using Aside = V&;

template <class V>
LYAPSCAN_INLINE V& aside() {
  // With an odd number of words each, neighbouring threads use different banks.
  constexpr int kWords = (sizeof(V) + 7) / 8 | 1;
  __shared__ U64 words[kBlockThreads][kWords];
  return *reinterpret_cast<V*>(words[threadIdx.x]);
}
template <class V>
LYAPSCAN_INLINE V& aside(const V& value) {
  return aside<V>() = value;
}

// Makes the compiler let go of its copies of such variables. No two threads share anything, but the
// assembler would see through less than a fence.
LYAPSCAN_INLINE void put_back() { __threadfence_block(); }

// Keeps it from computing with `value` ahead of time, and holding the results in registers. That
// doubles the time to compile, and a map fits without it.
LYAPSCAN_INLINE int afresh(int value) {
#ifdef LYAPSCAN_FLOW
  asm volatile("" : "+r"(value));
#endif
  return value;
}

#else

template <class V>
using Aside = V;
template <class V>
LYAPSCAN_INLINE V aside() {
  V unset;
  return unset;
}
template <class V>
LYAPSCAN_INLINE V aside(const V& value) {
  return value;
}
LYAPSCAN_INLINE void put_back() {}
LYAPSCAN_INLINE int afresh(int value) { return value; }

#endif

}  // namespace lyapscan::kernel
