// A matrix-free flow's step as the observers see it, when it is about to be accepted. See
// PointStep. Between its ends the orbit is a quartic in the share s of the step.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/quadrature.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/flow/flow_step.hpp"
#include "kernels/steppers/matrix_free/dense_step.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
struct QuarticStep {
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;

  DenseStep<T, kTask>& method;
  const Vector<T>& state;           // at its start
  const Vector<T>& wrapped_end;     // with each angle within its period
  const Vector<Quartic<T>>& curve;  // only in a measurement
  Mask taken;
  Lane start, h;

  [[nodiscard]] LYAPSCAN_INLINE const T& end(int i) const { return method.streams.inputs[0][i]; }
  [[nodiscard]] LYAPSCAN_INLINE const T& start_rate(int i) const {
    return method.start_rates()[0][i];
  }
  [[nodiscard]] LYAPSCAN_INLINE const T& end_rate(int i) const { return method.end_rates()[0][i]; }
  [[nodiscard]] LYAPSCAN_INLINE const Constants<T>& constants() const { return method.constants; }
  [[nodiscard]] LYAPSCAN_INLINE Lane middle() const { return fma(h, Lane(0.5), start); }
  [[nodiscard]] LYAPSCAN_INLINE Lane length() const { return h; }
  [[nodiscard]] LYAPSCAN_INLINE T value_at(int i, const T& s) const {
    return polynomial_at(&curve[i][0], s);
  }

  [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& s) const {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = value_at(i, s);
    Model::wrap(x, constants());
    return x;
  }

  template <class Visit>
  LYAPSCAN_FN void for_each_sample(const Visit& visit) const {
    constexpr int kPanels = 2;
    LYAPSCAN_ROLLED for (int k = 0; k <= kPanels; ++k) {
      const QuadratureNode node = simpson_node<kPanels>(k);
      const Lane s = Lane(node.place);
      visit(state_at(widen<T>(s)), widen<T>(fma(s, h, start)), h * Lane(node.weight));
    }
  }
  template <class N>
  [[nodiscard]] LYAPSCAN_INLINE N if_taken(const N& changed, const N& unchanged) const {
    return select(taken, changed, unchanged);
  }
  [[nodiscard]] LYAPSCAN_FN T plus_integral(const T& sum, int i) const {
    T mean = curve[i][0];
    LYAPSCAN_INNER(T) for (int c = 1; c < 5; ++c) mean = fma(curve[i][c], T(1.0 / (c + 1)), mean);
    if (is_angle(i)) mean = mean + lost_by_wrapping(state[i], end(i), wrapped_end[i]);
    return fma(mean, widen<T>(h), sum);
  }
  [[nodiscard]] LYAPSCAN_FN T least(int i) const {
    return min(extreme(i, start_rate(i) < T(0) && end_rate(i) >= T(0)),
               min(wrapped_end[i], state[i]));
  }
  [[nodiscard]] LYAPSCAN_FN T greatest(int i) const {
    return max(extreme(i, start_rate(i) > T(0) && end_rate(i) <= T(0)),
               max(wrapped_end[i], state[i]));
  }
  [[nodiscard]] LYAPSCAN_FN T size(int i) const { return max(abs(wrapped_end[i]), abs(state[i])); }

  // A part of the step over which a variable first rises and then falls.
  struct Top {
    Mask exists;
    T from, to;
  };

  // A shallow maximum and the minimum beside it can lie in one step. The rate then has one sign at
  // both ends, and the other near the point of inflection.
  [[nodiscard]] LYAPSCAN_FN Top top_of(int i) const {
    const T bend = bend_at(i, T(0)), inflection = bend / (bend - bend_at(i, T(1)));
    const T middle = select(inflection > T(0) && inflection < T(1), inflection, T(0.5));
    const Mask rises = slope_at(&curve[i][0], middle) > T(0);
    const Mask is_early = start_rate(i) > T(0) && !rises;
    return {is_early || (rises && end_rate(i) <= T(0)), select(is_early, T(0), middle),
            select(is_early, middle, T(1))};
  }

  // Where in that part the maximum is. The slope of a quartic is a cubic.
  [[nodiscard]] LYAPSCAN_FN T summit(int i, const Top& top) const {
    const HermiteCubic<T> slope(slope_at(&curve[i][0], top.from), bend_at(i, top.from),
                                slope_at(&curve[i][0], top.to), bend_at(i, top.to),
                                top.to - top.from);
    return fma(slope.falling_root(), top.to - top.from, top.from);
  }

  // Where the angle i completes a turn, if it has been wrapped at the end.
  [[nodiscard]] LYAPSCAN_FN T wrapping_point(int i) const {
    constexpr int kIterations = 3;
    const T cut = select(end(i) < T(0) && wrapped_end[i] > T(0), T(0), end(i) - wrapped_end[i]);
    T s = (cut - state[i]) / (end(i) - state[i]);
    LYAPSCAN_ROLLED for (int k = 0; k < kIterations; ++k) {
      s = min(max(s - (value_at(i, s) - cut) / slope_at(&curve[i][0], s), T(0)), T(1));
    }
    return s;
  }

 private:
  // The second derivative by s.
  [[nodiscard]] LYAPSCAN_INLINE T bend_at(int i, const T& s) const {
    return fma(fma(T(12) * curve[i][4], s, T(6) * curve[i][3]), s, T(2) * curve[i][2]);
  }

  [[nodiscard]] LYAPSCAN_FN T extreme(int i, Mask turns) const {
    if (is_angle(i)) turns = turns && end(i) == wrapped_end[i];
    if (!any(turns && taken)) return state[i];
    const HermiteCubic<T> cubic(state[i], start_rate(i), end(i), end_rate(i), widen<T>(h));
    return select(turns, value_at(i, cubic.turning_point()), state[i]);
  }
};

}  // namespace lyapscan::kernel
