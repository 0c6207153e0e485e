// What happens to a matrix-free flow on a surface, or where a delayed term passes a kink. It is the
// saltation of kernels/steppers/flow/transition.hpp, applied to each vector v without a matrix. A
// neighbouring orbit gets there later by some time d, its lateness. So
//
//   v -> DR (v + f- d) + R_t d - f+ d.
//
// R is the reset, and f- and f+ are the rates before and after it.
// If the state jumps, the past keeps d. The neighbour's delayed term then jumps later by d too.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/steppers/matrix_free/dense_step.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The last argument of Model::jump: a mark for each event and one for the projection, a direction
// in the inputs, and one in time.
LYAPSCAN_TRAIT int kJumpMarks = Model::kEvents + 1, kJumpArguments = kJumpMarks + kExtendedSize + 1;

template <class T, Task kTask>
class Jumps {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Method = DenseStep<T, kTask>;
  static constexpr Length kStreams = streams_of(kTask);

  double tolerance;      // of the steps
  Mask is_endless;       // events have set each other off without end
  Mask is_inside_event;  // the last change set off an event whose condition still holds

  // In the lanes of `where`, which have crossed the guard `cause` at `speed`.
  LYAPSCAN_RARE void cross(Mask where, Lane cause, Lane speed, Method& method, RangeFlag<T>& flag) {
    begin(where, method, flag);
    const auto& inputs = method.streams.inputs;
    List<T, Model::kGuards> chosen;
    LYAPSCAN_ROLLED for (int j = 0; j < Model::kGuards; ++j) chosen[j] = truth<T>(cause == Lane(j));
    const auto gradient = Model::gradient(inputs[0], method.constants, time_, raised_, chosen);
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k) {
      T height = T(0);
      LYAPSCAN_ROLLED for (int i = 0; i < kCompared; ++i) height =
          fma(gradient[i], inputs[k][i], height);
      lateness_[k] = height * widen<T>(Lane(-1) / speed);
    }
    add_motion(where, T(1), method);
    set_modes(where, Model::cross(inputs[0], method.constants, time_, raised_, chosen),
              method.constants);
    method.streams.past.note_kink(where, Lane(1));
    end(where, method, flag);
  }

  // In the lanes of `where`, in which a delayed term has reached a kink.
  LYAPSCAN_RARE void pass_kinks(Mask where, Method& method, RangeFlag<T>& flag) {
    auto& streams = method.streams;
    begin(where, method, flag);
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k) lateness_[k] =
        streams.past.lateness_at_kink(k, where);
    add_motion(where, T(1), method);
    streams.past.pass_kinks(where);
    method.restart_where(where, flag);
    // A term that jumps can take the orbit to the other side of a switch.
    const auto guards = Model::guards(streams.inputs[0], method.constants, time_, raised_);
    Mask has_switched = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int j = 0; j < Model::kGuards; ++j) {
      has_switched = has_switched || (guards[j] < T(0) && guards_before_[j] != guards[j]);
    }
    set_modes(where && has_switched,
              Model::settle(streams.inputs[0], method.constants, time_, raised_), method.constants);
    end(where, method, flag);
  }

  // Puts sliding orbits back on their surfaces, from which the integration drifts.
  LYAPSCAN_RARE void project(Mask where, Method& method, RangeFlag<T>& flag) {
    begin(where, method, flag);
    LYAPSCAN_ROLLED for (int e = 0; e < kJumpMarks; ++e) arguments_[e] =
        T(e == Model::kEvents ? 1 : 0);
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k) lateness_[k] = T(0);
    jump(where, method);
    flag.raise_if(where && raised_.raised());
  }

 private:
  LYAPSCAN_FN void begin(const Mask& where, Method& method, RangeFlag<T>& flag) {
    raised_ = {};
    time_ = widen<T>(method.streams.past.now);
    method.restart_where(where, flag);
    const Extended<T>& inputs = method.streams.inputs[0];
    triggers_ = Model::triggers(inputs, method.constants, time_, raised_);
    guards_before_ = Model::guards(inputs, method.constants, time_, raised_);
    lateness_[0] = T(0);
  }

  LYAPSCAN_FN void end(const Mask& where, Method& method, RangeFlag<T>& flag) {
    const List<T, Model::kEvents> outside = triggers_;
    is_endless = where;
    LYAPSCAN_ROLLED for (int round = 0; round <= Model::kEvents && any(is_endless); ++round) {
      is_endless = fire_events(is_endless, method);
    }
    is_inside_event = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int e = 0; e < Model::kEvents; ++e) is_inside_event =
        is_inside_event || triggers_[e] > outside[e];
    method.restart_where(where, flag);
    add_motion(where, T(-1), method);
    flag.raise_if(where && raised_.raised());
  }

  // Moves each neighbour along the orbit, for `sign` times as long as it is late.
  LYAPSCAN_FN void add_motion(const Mask& where, const T& sign, Method& method) const {
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k) {
      Vector<T>& v = method.streams.y[k];
      assign_where(where, v, plus_multiple(v, sign * lateness_[k], method.start_rates()[0]));
    }
  }

  // Fires the events whose triggers have risen. Returns the lanes that had any.
  LYAPSCAN_FN Mask fire_events(const Mask& where, Method& method) {
    auto& streams = method.streams;
    const auto after = Model::triggers(streams.inputs[0], method.constants, time_, raised_);
    List<T, Model::kEvents> fired;
    Mask fires = Lane(0) != Lane(0);
    LYAPSCAN_ROLLED for (int e = 0; e < Model::kEvents; ++e) {
      const Mask risen = where && after[e] > triggers_[e];
      arguments_[e] = fired[e] = truth<T>(risen);
      fires = fires || risen;
      triggers_[e] = after[e];
    }
    if (!any(fires)) return fires;
    arguments_[Model::kEvents] = T(0);
    // A reset uses the values from before the jump. So does a delayed term that jumps at the same
    // time, to within the error of locating the two.
    if (kDelays > 0)
      method.restart_where(
          fires, raised_,
          fma(streams.past.reach, Lane(tolerance), Lane(4) * streams.past.instant()));
    jump(fires, method);
    RangeFlag<T> in_reset;
    set_modes(fires, Model::resettle(streams.inputs[0], method.constants, time_, in_reset, fired),
              method.constants);
    raised_.raise_if(fires && in_reset.raised());
    streams.past.note_kink(fires, Lane(0));
    LYAPSCAN_ROLLED for (int k = 1; k < kStreams; ++k)
        streams.past.note_lateness(k, fires, lateness_[k]);
    return fires;
  }

  // Applies the resets or the projection that `arguments_` marks. The state comes last, since the
  // vectors need it as it was.
  LYAPSCAN_FN void jump(const Mask& where, Method& method) {
    auto& streams = method.streams;
    Extended<T>& inputs = streams.inputs[0];
    RangeFlag<T> own;
    LYAPSCAN_ROLLED for (int k = kStreams - 1; k >= 0; --k) {
      LYAPSCAN_ROLLED for (int i = 0; i < kExtendedSize; ++i) {
        arguments_[kJumpMarks + i] = i < kN ? streams.y[k][i] : streams.inputs[k][i];
      }
      // The neighbouring orbit of vector k jumps later by `lateness_[k]`. In that time each delayed
      // term changes by its rate, which `inputs` holds after the terms themselves.
      LYAPSCAN_ROLLED for (int i = kN; i < kCompared; ++i) {
        T& term = arguments_[kJumpMarks + i];
        term = fma(lateness_[k], inputs[i + kDelays], term);
      }
      arguments_[kJumpArguments - 1] = lateness_[k];
      const auto after = Model::jump(inputs, method.constants, time_, own, arguments_);
      LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
        streams.y[k][i] = select(where, after[k == 0 ? i : kN + i], streams.y[k][i]);
      }
    }
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) inputs[i] = streams.y[0][i];
    raised_.raise_if(where && own.raised());
  }

  T time_;
  RangeFlag<T> raised_;
  List<T, as_length(kStreams)> lateness_;
  List<T, Model::kEvents> triggers_;
  decltype(Model::guards(Extended<T>(), Constants<T>(), time_, raised_)) guards_before_;
  List<T, kJumpArguments> arguments_;
};

}  // namespace lyapscan::kernel
