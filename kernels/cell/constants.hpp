// How the equations get at a cell's constants. Each way is indexed like an array.
#pragma once

#include "kernels/cell/cells.hpp"

namespace lyapscan::kernel {

#ifdef LYAPSCAN_CRAMPED

// A type of its own, or two constants would share their place with a state.
template <class T>
struct CopiedConstants {
  Constants<T> values;
};

// Reads the copy that `share_constants` made, again at each use.
template <class T, bool kPauses>
struct SharedConstants {
  LYAPSCAN_INLINE T operator[](int k) const {
    if constexpr (kPauses) pause();
    const volatile T& copy = shared<CopiedConstants<T>>().values[k];
    return {LaneOf<T>(copy.mantissa), LaneOf<T>(copy.exponent)};
  }
  friend LYAPSCAN_INLINE SharedConstants part_of(SharedConstants all, int) { return all; }
};

template <class T>
LYAPSCAN_INLINE void share_constants(const Cells<T>& one) {
  aside(CopiedConstants<T>{one.constants()});
  put_back();
}
template <class T>
LYAPSCAN_INLINE SharedConstants<T, false> hot_constants(const Cells<T>&) {
  return {};
}
template <class T>
LYAPSCAN_INLINE SharedConstants<T, true> stored_constants(const Cells<T>&) {
  return {};
}
template <class T>
using HotConstants = SharedConstants<T, false>;

#else

// The review loads each constant where it is used; a hot loop holds them all.
template <class T>
struct StoredConstants {
  const Cells<T>& one;

  LYAPSCAN_INLINE T operator[](int k) const { return one.element(kWork.constants, k); }
};

template <class T>
LYAPSCAN_INLINE void share_constants(const Cells<T>&) {}
template <class T>
LYAPSCAN_INLINE Constants<T> hot_constants(const Cells<T>& cells) {
  return cells.constants();
}
template <class T>
LYAPSCAN_INLINE StoredConstants<T> stored_constants(const Cells<T>& one) {
  return {one};
}
template <class T>
using HotConstants = Constants<T>;

#endif

}  // namespace lyapscan::kernel
