// A step with noise as the observers see it. See PointStep. It is never refused, and a flow's
// integrals are by the trapezoidal rule. Once a flow's segment has ended its steps have no length.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, class Frame>
struct RandomStep {
  using Lane = LaneOf<T>;

  const Vector<T>& from;
  const Vector<T>& state;
  const Extended<T>& inputs;  // `from`, and the delayed terms there
  const Constants<T>& own_constants;
  Lane start, h;
  MaskOf<T> valid;  // whether it began within the domain
  Frame& tangent;

  [[nodiscard]] LYAPSCAN_INLINE const Constants<T>& constants() const { return own_constants; }

  [[nodiscard]] LYAPSCAN_INLINE T plus_integral(const T& sum, int i) const {
    return Model::kContinuous ? fma(from[i] + state[i], widen<T>(h * Lane(0.5)), sum)
                              : sum + state[i];
  }
  template <class N>
  [[nodiscard]] LYAPSCAN_INLINE N if_taken(const N& changed, const N& /*unchanged*/) const {
    return changed;
  }

  template <class Visit>
  LYAPSCAN_INLINE void for_each_sample(const Visit& visit) const {
    if constexpr (Model::kContinuous) visit(from, widen<T>(start), h * Lane(0.5));
    visit(state, widen<T>(start + h), Model::kContinuous ? h * Lane(0.5) : h);
  }
  [[nodiscard]] LYAPSCAN_INLINE T least(int i) const { return state[i]; }
  [[nodiscard]] LYAPSCAN_INLINE T greatest(int i) const { return state[i]; }

  // A share of the way through a flow's step, on the straight line.
  [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& share) const {
    Vector<T> point = state;
    if constexpr (Model::kContinuous) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point[i] = from[i] - state[i];
      Model::centre(point, constants());
      point = plus_multiple(state, T(1) - share, point);
      Model::wrap(point, constants());
    }
    return point;
  }
};

}  // namespace lyapscan::kernel
