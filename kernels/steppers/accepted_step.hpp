// What the observers see of a step that is never refused, as with noise or a matrix-free stepper.
// A flow's integrals are by the trapezoidal rule.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"

namespace lyapscan::kernel {

template <class T>
struct AcceptedStep {
  const Vector<T>& from;
  const Vector<T>& state;
  const Constants<T>& own_constants;
  const LaneOf<T>& h;
  MaskOf<T> valid;  // whether it began within the domain

  [[nodiscard]] LYAPSCAN_INLINE const Constants<T>& constants() const { return own_constants; }

  [[nodiscard]] LYAPSCAN_INLINE T plus_integral(const T& sum, int i) const {
    return Model::kContinuous ? fma(from[i] + state[i], widen<T>(h * LaneOf<T>(0.5)), sum)
                              : sum + state[i];
  }
  template <class N>
  [[nodiscard]] LYAPSCAN_INLINE N if_taken(const N& changed, const N& /*unchanged*/) const {
    return changed;
  }
};

}  // namespace lyapscan::kernel
