// What happens on a surface h = 0: the modes change, and events reset the state by x -> R(x, t). A
// neighbouring orbit gets there at another time, so the tangent is multiplied by the saltation
// matrix (di Bernardo, Budd, Champneys and Kowalczyk, Piecewise-smooth Dynamical Systems,
// section 2.5):
//
//   S = DR + (f+ - DR f- - R_t) grad(h)^T / (grad(h) . f- + h_t).
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, bool kWithTangent>
class Transition {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;

  Matrix<T> matrix;  // S, or the derivative of the projection
  // The lanes in which the last crossing set off an event whose condition still holds.
  Mask is_inside_event;

  // In the lanes of `where`, which have crossed the guard `cause` at `speed`. Returns those in
  // which events set each other off without end.
  LYAPSCAN_RARE Mask cross(Mask where, Lane cause, Lane speed, Vector<T>& x,
                           Constants<T>& constants, const T& t, RangeFlag<T>& flag) {
    List<T, Model::kGuards> chosen;
    LYAPSCAN_ROLLED for (int j = 0; j < Model::kGuards; ++j) chosen[j] = truth<T>(cause == Lane(j));
    if constexpr (kWithTangent) {
      assign(delay_,
             times(widen<T>(Lane(-1) / speed), Model::gradient(x, constants, t, flag, chosen)));
      LYAPSCAN_OUTER(T) for (int k = 0; k < kN; ++k) matrix[k] = unit_vector<T>(k);
      add_motion(Model::evaluate(x, constants, t, flag));
    }
    List<T, Model::kEvents> before = Model::triggers(x, constants, t, flag);
    const List<T, Model::kEvents> outside = before;
    set_modes(where, Model::cross(x, constants, t, flag, chosen), constants);

    Mask fires = where;
    LYAPSCAN_ROLLED for (int round = 0; round <= Model::kEvents && any(fires); ++round) {
      fires = fire_events(fires, before, x, constants, t, flag);
    }
    is_inside_event = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int e = 0; e < Model::kEvents; ++e) is_inside_event =
        is_inside_event || before[e] > outside[e];
    if constexpr (kWithTangent) add_motion(times(T(-1), Model::evaluate(x, constants, t, flag)));
    return fires;
  }

  // Puts sliding orbits back on their surfaces, from which the integration drifts.
  LYAPSCAN_RARE void project(Mask where, Vector<T>& x, const Constants<T>& constants, const T& t,
                             RangeFlag<T>& flag) {
    Model::project(x, constants, t, flag, jump_);
    assign_where(where, x, jump_.state());
    if constexpr (kWithTangent) {
      LYAPSCAN_OUTER(T) for (int k = 0; k < kN; ++k) assign(matrix[k], jump_.column(k));
    }
  }

 private:
  // Moves each neighbour at `rate`, for as long as it is late.
  LYAPSCAN_FN void add_motion(const Vector<T>& rate) {
    LYAPSCAN_OUTER(T)
    for (int k = 0; k < kN; ++k) assign(matrix[k], plus_multiple(matrix[k], delay_[k], rate));
  }

  // Fires the events whose triggers have risen. Returns the lanes that had any.
  LYAPSCAN_FN Mask fire_events(const Mask& where, List<T, Model::kEvents>& before, Vector<T>& x,
                               Constants<T>& constants, const T& t, RangeFlag<T>& flag) {
    const List<T, Model::kEvents> after = Model::triggers(x, constants, t, flag);
    List<T, Model::kEvents> fired;
    Mask fires = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int e = 0; e < Model::kEvents; ++e) {
      const Mask risen = where && after[e] > before[e];
      fired[e] = truth<T>(risen);
      fires = fires || risen;
      before[e] = after[e];
    }
    if (!any(fires)) return fires;

    RangeFlag<T> in_reset;
    Model::reset(x, constants, t, in_reset, fired, jump_);
    assign_where(fires, x, jump_.state());
    set_modes(fires, Model::resettle(x, constants, t, in_reset, fired), constants);
    flag.raise_if(fires && in_reset.raised());
    LYAPSCAN_OUTER(T) for (int k = 0; kWithTangent && k < kN; ++k) {
      Vector<T> image = times(delay_[k], jump_.rate());
      LYAPSCAN_OUTER(T)
      for (int j = 0; j < kN; ++j) image = plus_multiple(image, matrix[k][j], jump_.column(j));
      assign_where(fires, matrix[k], image);
    }
    return fires;
  }

  Vector<T> delay_;  // how much later a neighbour arrives, by its displacement
  Jump<T> jump_;
};

}  // namespace lyapscan::kernel
