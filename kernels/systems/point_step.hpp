// A step as the outputs see it, where it is one point: of a map's orbit, or a flow's equilibrium.
// A flow's steps have the same functions.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"

namespace lyapscan::kernel {

template <class T>
struct PointStep {
  Vector<T> state;

  // `sum` plus the integral of variable i over the step.
  [[nodiscard]] LYAPSCAN_INLINE T plus_integral(const T& sum, int i) const {
    return sum + state[i];
  }
  [[nodiscard]] LYAPSCAN_INLINE T least(int i) const { return state[i]; }
  [[nodiscard]] LYAPSCAN_INLINE T greatest(int i) const { return state[i]; }
  // A flow may refuse a step in some lanes, and what is gathered must then stay as it was.
  [[nodiscard]] LYAPSCAN_INLINE T if_taken(const T& changed, const T& /*unchanged*/) const {
    return changed;
  }
};

}  // namespace lyapscan::kernel
