// A step as the outputs see it, where it is one point: of a map's orbit, or a flow's equilibrium.
// A flow's steps have the same functions.
#pragma once

#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

template <class T>
struct PointStep {
  Vector<T> state;
  const Constants<T>& own_constants;
  LaneOf<T> time;

  [[nodiscard]] LYAPSCAN_INLINE const Constants<T>& constants() const { return own_constants; }
  // These are the time at the middle of the step, and its length.
  [[nodiscard]] LYAPSCAN_INLINE LaneOf<T> middle() const { return time - LaneOf<T>(0.5); }
  [[nodiscard]] LYAPSCAN_INLINE LaneOf<T> length() const { return LaneOf<T>(1); }

  // Calls `visit(state, time, share of the length)` for the nodes of a quadrature rule.
  template <class Visit>
  LYAPSCAN_INLINE void for_each_sample(const Visit& visit) const {
    visit(state, widen<T>(time), length());
  }

  // `sum` plus the integral of variable i over the step.
  [[nodiscard]] LYAPSCAN_INLINE T plus_integral(const T& sum, int i) const {
    return sum + state[i];
  }
  [[nodiscard]] LYAPSCAN_INLINE T least(int i) const { return state[i]; }
  [[nodiscard]] LYAPSCAN_INLINE T greatest(int i) const { return state[i]; }
  // A flow may refuse a step in some lanes, and what is gathered must then stay as it was.
  template <class N>
  [[nodiscard]] LYAPSCAN_INLINE N if_taken(const N& changed, const N& /*unchanged*/) const {
    return changed;
  }
};

}  // namespace lyapscan::kernel
