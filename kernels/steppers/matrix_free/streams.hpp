// The state and the tangent vectors of a model with delays, or with too many variables for a
// matrix, together with their past. The Jacobian is never formed, but only applied to each vector.
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"
#include "kernels/steppers/matrix_free/flow_past.hpp"
#include "kernels/steppers/matrix_free/map_past.hpp"
#include "kernels/steppers/matrix_free/rows.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class Streams {
 public:
  using Lane = LaneOf<T>;
  static constexpr Length kCount = streams_of(kTask);
  using Bundle = List<Vector<T>, as_length(kCount)>;
  using Past = Conditional<Model::kContinuous, FlowPast<T, kTask>, MapPast<T, kTask>>;

  Bundle y;
  List<Extended<T>, as_length(kCount)> inputs;  // at which `apply` evaluates
  Past past;

  // These describe the last burst to the observer that keeps the vectors apart.
  MaskOf<T> is_due;   // the vectors are to be made orthonormal now
  Lane burst_length;  // as a time
  Lane burst_time;    // the time whose weight its growth gets in an average

  LYAPSCAN_FN void load(const Cells<T>& cells, const Constants<T>& constants) {
    cells.load(cells.record.segment.state, y[0]);
    LYAPSCAN_ROLLED for (int k = 1; k < kCount; ++k)
        cells.load(cells.record.lyapunov.frame[k - 1], y[k]);
    past.load(cells, constants);
    is_due = Lane(0) == Lane(0);
    burst_length = burst_time = waited_ = Lane(0);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    cells.store(cells.record.segment.state, y[0]);
    LYAPSCAN_ROLLED for (int k = 1; k < kCount; ++k)
        cells.store(cells.record.lyapunov.frame[k - 1], y[k]);
    past.store(cells);
  }

  template <class Visit>
  static LYAPSCAN_INLINE void for_each_entry(const Visit& visit) {
    LYAPSCAN_UNROLL for (int k = 0; k < kCount; ++k) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) visit(k, i);
    }
  }

  LYAPSCAN_FN void take_present_as_inputs() {
    for_each_entry([&](int k, int i) { inputs[k][i] = y[k][i]; });
  }

  // The equations and the variational ones, at the inputs.
  LYAPSCAN_APART void apply(const Constants<T>& constants, const T& time, RangeFlag<T>& flag,
                            Bundle& result) {
    if constexpr (kTask == Task::kWatch) {
      assign(result[0], Model::evaluate(inputs[0], constants, time, flag));
    } else {
      assign(result[0], Model::linearise(inputs[0], constants, time, flag, jacobian_));
    }
    LYAPSCAN_UNROLL for (int k = 1; k < kCount; ++k) {
      assign(result[k], Model::push(jacobian_, constants, inputs[k]));
    }
  }

  // One step of a map, whose draws are among the constants if it has any.
  LYAPSCAN_FN void step_as_map(const Constants<T>& constants, const Lane& time,
                               RangeFlag<T>& flag) {
    take_present_as_inputs();
    past.read(time, constants, inputs);
    apply(constants, widen<T>(time), flag, y);
    Model::wrap(y[0], constants);
    past.append(y);
  }

  // Ends a flow's burst of `steps`, in these lanes. Making the vectors orthonormal costs as much as
  // the past is long. So with a long past that waits for some bursts, except where it `must` not.
  LYAPSCAN_FN void end_burst_of_flow(U64 lanes, int steps, const MaskOf<T>& must) {
    constexpr double kShareOfPast = 0.25;
    past.forget(lanes);
    waited_ = waited_ + Lane(steps);
    is_due = must || waited_ >= past.needed() * Lane(kShareOfPast);
    waited_ = select(is_due, Lane(0), waited_);
  }

 private:
  Jacobian<T> jacobian_;
  Lane waited_;
};

}  // namespace lyapscan::kernel
