// A flow's step as the observers see it, when it is about to be accepted. See PointStep. Between
// its ends the orbit is the Taylor polynomial if there is one, and otherwise Hermite's cubic.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/quadrature.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// What wrapping takes from an angle's mean over a step, whose `end` it moves to `inside`. That is
// one period, times the share of the step that comes after the wrap.
template <class T>
LYAPSCAN_FN T lost_by_wrapping(const T& start, const T& end, const T& inside) {
  const T jump = inside - end;
  const T beyond = select(jump < T(0) || inside < T(0), inside, end);
  return select(jump == T(0), T(0), jump * min(beyond / (end - start), T(1)));
}

template <class Stepper, Task kTask>
struct FlowStep {
  using T = typename Stepper::Part;
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  static constexpr bool kTaylor = Stepper::kTaylor;
  // A cubic is accurate over this share of a step, and a variable turns at most once in it.
  static constexpr int kPieces = kTaylor ? 4 : 1;

  struct Piece {
    HermiteCubic<T> curve;
    T start_rate, end_rate;
  };

  const Stepper& stepper;
  const Vector<T>& state;  // at its start
  const Crossing<T>& crossing;
  Mask taken;     // the lanes that accept this step
  Mask switches;  // the lanes in which it ends on a switch or an event
  Lane h;

  [[nodiscard]] LYAPSCAN_FN const Vector<T>& end() const { return stepper.method().trial.state; }
  [[nodiscard]] LYAPSCAN_FN const T& start_rate(int i) const {
    return stepper.method().start_rate(i);
  }
  [[nodiscard]] LYAPSCAN_FN const T& end_rate(int i) const { return stepper.method().end_rate(i); }
  [[nodiscard]] LYAPSCAN_FN const Constants<T>& constants() const { return stepper.constants; }
  [[nodiscard]] LYAPSCAN_FN Lane middle() const { return fma(h, Lane(0.5), stepper.now()); }
  [[nodiscard]] LYAPSCAN_FN Lane length() const { return h; }

  // Simpson's rule, which on a cycle has enough nodes to find the extremes too. A Taylor step is
  // too long for it, and has the rule of Gauss and Legendre.
  template <class Visit>
  LYAPSCAN_FN void for_each_sample(const Visit& visit) const {
    const auto at = [&](const QuadratureNode& node) {
      const Lane s = Lane(node.place);
      visit(state_at(widen<T>(s)), widen<T>(fma(s, h, stepper.now())), h * Lane(node.weight));
    };
    if constexpr (kTaylor) {
      LYAPSCAN_ROLLED for (int pair = 0; pair < kGaussPairs; ++pair) {
        at(gauss_node(pair, -1));
        at(gauss_node(pair, 1));
      }
    } else {
      constexpr int kPanels = kTask == Task::kSurvey ? 32 : 2;
      LYAPSCAN_ROLLED for (int k = 0; k <= kPanels; ++k) at(simpson_node<kPanels>(k));
    }
  }
  template <class N>
  [[nodiscard]] LYAPSCAN_FN N if_taken(const N& changed, const N& unchanged) const {
    return select(taken, changed, unchanged);
  }
  [[nodiscard]] LYAPSCAN_FN T plus_integral(const T& sum, int i) const {
    const T lost = is_angle(i) ? lost_by_wrapping(state[i], end()[i], wrapped(i, end()[i])) : T(0);
    return fma(is_angle(i) ? mean(i) + lost : mean(i), widen<T>(h), sum);
  }
  [[nodiscard]] LYAPSCAN_FN T least(int i) const {
    return has_exact_range() ? min(wrapped(i, extreme(i)), min(wrapped(i, end()[i]), state[i]))
                             : min(near_turn(i), state[i]);
  }
  [[nodiscard]] LYAPSCAN_FN T greatest(int i) const {
    return has_exact_range() ? max(wrapped(i, extreme(i)), max(wrapped(i, end()[i]), state[i]))
                             : max(near_turn(i), state[i]);
  }
  // Within a few per cent of the largest |x_i|, once taken over many steps.
  [[nodiscard]] LYAPSCAN_FN T size(int i) const {
    if LYAPSCAN_CONSTEXPR (kHybrid) return max(-least(i), greatest(i));
    if constexpr (!kTaylor) return abs(state[i]);
    return max(abs(fma(start_rate(i), widen<T>(h) * T(1. / 3), state[i])), abs(state[i]));
  }

  [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& fraction) const {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = value_at(i, fraction);
    Model::wrap(x, stepper.constants);
    return x;
  }

  [[nodiscard]] LYAPSCAN_FN Piece piece(int i, int number) const {
    if constexpr (kTaylor) {
      const T from = T(number * (1.0 / kPieces)), to = from + T(1.0 / kPieces);
      const T first = stepper.method().rate_at(i, from), last = stepper.method().rate_at(i, to);
      return {{value_at(i, from), first, value_at(i, to), last, h * T(1.0 / kPieces)}, first, last};
    } else {
      return {cubic(i), start_rate(i), end_rate(i)};
    }
  }

  // Where in its piece variable i turns. The cubic's slope is an order less accurate than its
  // value, so on a cycle the true rate corrects it; in a stiff flow that rate is noise.
  [[nodiscard]] LYAPSCAN_FN T turning_point(int i, const HermiteCubic<T>& curve) const {
    const T s = curve.turning_point();
    if constexpr (kTask != Task::kSurvey || kImplicit) return s;
    RangeFlag<T> unused;
    const Vector<T> rates = Model::evaluate(state_at(s), stepper.constants,
                                            fma(s, widen<T>(h), widen<T>(stepper.now())), unused);
    const T shift = rates[i] * widen<T>(h) / fma(T(6) * curve.c3, s, curve.c2 + curve.c2);
    return select(abs(shift) < T(0.01), s - shift, s);
  }

  template <class OnCrossing>
  LYAPSCAN_FN void at_section(const OnCrossing& on_crossing) const {
    if (any(crossing.where)) on_crossing(crossing);
  }

 private:
  // A flow may cross from one switch to the next in a single step, so its extremes must be located
  // too.
  static LYAPSCAN_CONSTEXPR bool has_exact_range() { return kTask == Task::kSurvey || kHybrid; }

  [[nodiscard]] LYAPSCAN_FN HermiteCubic<T> cubic(int i) const {
    return {state[i], start_rate(i), end()[i], end_rate(i), widen<T>(h)};
  }

  [[nodiscard]] LYAPSCAN_FN T value_at(int i, const T& fraction) const {
    if constexpr (kTaylor) {
      return stepper.method().value_at(i, fraction);
    } else {
      return cubic(i)(fraction);
    }
  }

  [[nodiscard]] LYAPSCAN_FN T mean(int i) const {
    if constexpr (kTaylor) {
      return stepper.method().mean(i);
    } else {
      // The trapezoid rule with its end correction, which is exact on the cubic.
      const T bend = (start_rate(i) - end_rate(i)) * (widen<T>(h) * T(1. / 6));
      return (state[i] + end()[i] + bend) * T(0.5);
    }
  }

  // A value of variable i, within its period if it has one.
  [[nodiscard]] LYAPSCAN_FN T wrapped(int i, const T& value) const {
    if (!is_angle(i)) return value;
    Vector<T> x = state;
    x[i] = value;
    Model::wrap(x, stepper.constants);
    return x[i];
  }

  [[nodiscard]] LYAPSCAN_FN T extreme(int i) const {
    const Mask turns = start_rate(i) * end_rate(i) < T(0);
    if (!any(turns)) return state[i];
    const HermiteCubic<T> curve = cubic(i);
    return select(turns, curve(curve.turning_point()), state[i]);
  }

  // The value where a straight line through the rates is zero, or at an end. Short steps begin
  // close enough to a turn.
  [[nodiscard]] LYAPSCAN_FN T near_turn(int i) const {
    if (!kTaylor || is_angle(i)) return state[i];
    return value_at(i, min(max(start_rate(i) / (start_rate(i) - end_rate(i)), T(0)), T(1)));
  }
};

}  // namespace lyapscan::kernel
