// Where a GPU thread keeps what it needs only now and then, so that a step fits its registers.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"

namespace lyapscan::kernel {

// Wide numbers take twice the room, so far more then goes aside.
#if defined(__CUDACC__) && defined(LYAPSCAN_PLANAR) && defined(LYAPSCAN_WIDE)
#define LYAPSCAN_CRAMPED
constexpr bool kCramped = true;
#else
constexpr bool kCramped = false;
#endif

#if defined(__CUDACC__) && defined(LYAPSCAN_PLANAR)

constexpr bool kSparing = true;

// A loop over registers must be unrolled. One over what is aside takes fewer of them if it is not.
#define LYAPSCAN_PRAGMA(text) _Pragma(#text)
#define LYAPSCAN_ROLLED_IF(aside) LYAPSCAN_PRAGMA(unroll((aside) ? 1 : 32))

// A thread has one variable of each type in shared memory.
template <class V>
LYAPSCAN_INLINE V& shared() {
  // With an odd number of words each, neighbouring threads use different banks.
  constexpr int kWords = (sizeof(V) + 7) / 8 | 1;
  __shared__ U64 words[kCramped ? kWideBlockThreads : kBlockThreads][kWords];
  // Read afresh, or the compiler would work out all such addresses early and hold on to them.
  U32 thread = 0;
  asm volatile("mov.u32 %0, %%tid.x;" : "=r"(thread));
  return *reinterpret_cast<V*>(words[thread]);
}

// No two threads share anything, but the assembler would see through less than a fence.
LYAPSCAN_INLINE void fence() { __threadfence_block(); }

// In a called function the assembler overlaps work until the callers have no registers left. It
// moves nothing across a call.
LYAPSCAN_CALLED void pause() { fence(); }

// Makes the branches that led to `outcome` meet before it is tested. Each branch that is still open
// costs a register.
LYAPSCAN_INLINE bool rejoin(bool outcome) {
  int opaque = outcome ? 1 : 0;
  asm volatile("" : "+r"(opaque));
  return opaque != 0;
}

#else

constexpr bool kSparing = false;
#define LYAPSCAN_ROLLED_IF(aside) LYAPSCAN_UNROLL

template <class V>
V& shared();
LYAPSCAN_INLINE void fence() {}
LYAPSCAN_INLINE void pause() {}
LYAPSCAN_INLINE bool rejoin(bool outcome) { return outcome; }

#endif

template <class V, bool kShared>
struct Home {
  using Type = V;
};
template <class V>
struct Home<V, true> {
  using Type = V&;
};

// `Aside<V> name = aside(value)` is in shared memory if `kWhen` holds, else an ordinary variable.
template <class V, bool kWhen = kSparing>
using Aside = typename Home<V, kWhen>::Type;

template <class V, bool kWhen = kSparing>
LYAPSCAN_INLINE Aside<V, kWhen> aside() {
  if constexpr (kWhen) {
    return *new (&shared<V>()) V;
  } else {
    V unset;
    return unset;
  }
}
template <bool kWhen = kSparing, class V>
LYAPSCAN_INLINE Aside<V, kWhen> aside(const V& value) {
  if constexpr (kWhen) {
    return *new (&shared<V>()) V(value);
  } else {
    return value;
  }
}

// Makes the compiler let go of its copies of such variables.
template <bool kWhen = kSparing>
LYAPSCAN_INLINE void put_back() {
  if constexpr (kWhen) fence();
}

}  // namespace lyapscan::kernel
