// A map with delays, x(t + 1) = f(x(t), x(t - k_1), ..., t), or with too many variables for a
// matrix. It is an ordinary map of its whole past.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/cost.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/matrix_free/streams.hpp"
#include "kernels/steppers/point_step.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class MatrixFreeMap {
 public:
  using Lane = LaneOf<T>;
  using Part = T;
  static constexpr int kParts = 1;

  struct Step : PointStep<T> {
    const Extended<T>& inputs;  // that the step began with
    MaskOf<T> taken;            // whether it began within the domain
  };

  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    const int steps = steps_for(first.left), own = steps_for(other(first.left));
    return (own == steps || (own | steps) % kMapBurst == 0) &&
           MapPast<T, kTask>::may_share(first, other);
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Segment& segment = cells.record.segment;
    cells.load(cells.record.constants, constants_);
    streams_.load(cells, constants_);
    guard_.start_at(state());
    flag_ = {};
    time_ = cells.load(segment.start) + cells.load(segment.steps);
    fault_ = Lane(0);
    taken_ = 0;
    LYAPSCAN_ROLLED for (int lane = 0; lane < cells.kLanes; ++lane) {
      steps_[lane] = steps_for(cells.in_lane(lane, segment.left));
    }
    find_stops();
  }

  LYAPSCAN_FN Streams<T, kTask>& tangent(int /*part*/) { return streams_; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return streams_.y[0]; }

  LYAPSCAN_FN int begin_burst() {
    const int most = kTask == Task::kWatch ? kMapBurst / 2 : qr_interval(streams_.past.length);
    const int burst = min(next_stop_ - taken_, most);
    streams_.burst_length = Lane(burst);
    streams_.burst_time = time_ + Lane(0.5 * burst);
    return burst;
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const auto is_valid = fault_ == Lane(0);
    streams_.step_as_map(constants_, time_, flag_);
    time_ = time_ + Lane(1);
    ++taken_;
    Lane found = Lane(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) found =
        with_fault_of(state()[i], is_population(i), found);
    fault_ = select(is_valid, found, fault_);
    observe(0, Step{{state(), constants_, time_}, streams_.inputs[0], is_valid});
  }

  LYAPSCAN_FN void end_burst() {
    if constexpr (!Traits<T>::kWide) guard_.check(state(), flag_);
    if (taken_ >= next_stop_) find_stops();
    const auto ended = fault_ != Lane(0) || flag_.raised();
    if (any(ended)) stopped_ |= lanes_where<Lane>(ended);
  }

  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return stopped_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Segment& segment = cells.record.segment;
    streams_.store(cells);
    cells.add(segment.steps, Lane(taken_));
    cells.add(segment.left, Lane(-taken_));
    cells.add(segment.out_of_range, truth<Lane>(flag_.raised()));
    cells.store(segment.fault, fault_);
  }

 private:
  static LYAPSCAN_FN int steps_for(double left) {
    return int(min<double>(left, max(steps_per_launch<kTask>(), +kMapBurst)));
  }

  LYAPSCAN_FN void find_stops() {
    stopped_ = 0;
    next_stop_ = 1 << 30;
    LYAPSCAN_ROLLED for (int lane = 0; lane < Traits<T>::kLanes; ++lane) {
      stopped_ |= U64(taken_ >= steps_[lane]) << lane;
      if (taken_ < steps_[lane]) next_stop_ = min(steps_[lane], next_stop_);
    }
  }

  Constants<T> constants_;
  RangeFlag<T> flag_;
  Lane time_, fault_;
  RangeGuard<T, true> guard_;
  Array<int, Traits<T>::kLanes> steps_;
  int taken_, next_stop_;
  U64 stopped_;
  Streams<T, kTask> streams_;
};

}  // namespace lyapscan::kernel
