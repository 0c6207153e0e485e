// A flow with delays, dx/dt = f(x(t), x(t - tau_1), ..., t), or with too many variables for a
// matrix. Its steps adapt, and end at switches, at events, and at the kinks that the delays bring
// back. Each lane has its own time, and one that has stopped takes steps of no length.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/guards.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/matrix_free/dense_step.hpp"
#include "kernels/steppers/matrix_free/jumps.hpp"
#include "kernels/steppers/matrix_free/quartic_step.hpp"
#include "kernels/steppers/matrix_free/step_error.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class MatrixFreeFlow {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Part = T;
  static constexpr int kParts = 1;

  // Any cells may share a pack.
  static LYAPSCAN_FN bool may_share(const Segment& /*first*/, const Neighbour& /*other*/) {
    return true;
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Record& record = cells.record;
    plan_ = &cells.launch.plan;
    method_.load(cells);
    error_.load(cells);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      guards_.load(cells);
      jumps_.tolerance = plan_->tolerance;
    }
    range_.start_at(state());
    flag_ = {};
    end_ = cells.load(record.orbit.segment_end);
    step_ = cells.load(record.segment.step);
    shortest_step_ = cells.load(record.segment.shortest_step);
    longest_step_ = longest_step();
    grid_ = cells.load(record.matrix_free.grid);
    constexpr double kOffRoundTimes = 0.381966;  // at which an impulse might fall
    grid_start_ = fma(grid_, Lane(kOffRoundTimes), cells.load(record.birkhoff.middle));
    steps_ = fault_ = Lane(0);
    tried_ = 0;
    running_ = cells.active_lanes();
    runs_ = mask_of<Lane>(running_);
  }

  LYAPSCAN_FN Streams<T, kTask>& tangent(int /*part*/) { return method_.streams; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return method_.streams.y[0]; }

  // The rates are taken afresh, since the observers may have changed the vectors.
  LYAPSCAN_FN int begin_burst() {
    past().begin_burst(running_);
    error_.begin_burst();
    if LYAPSCAN_CONSTEXPR (Model::kSlidingModes > 0) {
      const Mask sliding = runs_ && slides<T>(method_.constants);
      if (any(sliding)) jumps_.project(sliding, method_, flag_);
    }
    restart_where(runs_);
    burst_start_ = past().now;
    // The end of a segment takes the place of a point that it meets.
    constexpr double kRounding = 1e-6;  // of the spacing
    const Lane cell = floor((past().now - grid_start_) / grid_ + Lane(kRounding));
    const Lane next = fma(cell + Lane(1), grid_, grid_start_);
    const Mask has_grid = grid_ > Lane(0);
    until_ = select(has_grid && fma(grid_, Lane(kRounding), next) < end_, next, end_);
    method_.streams.burst_time = select(has_grid, fma(grid_, Lane(-0.5), next), past().now);
    tried_ += kFlowBurst;
    return kFlowBurst;
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Mask tries = going() && past().now < until_;
    if (!any(tries)) return idle();
    if LYAPSCAN_CONSTEXPR (kDelays > 0) {
      while (any(tries && past().is_at_kink())) pass_kinks(tries && past().is_at_kink());
    }
    RangeFlag<T> raised;
    const Lane start = past().now, end = select(tries, choose_end(raised), start), h = end - start;
    method_.attempt(tries, h, raised);
    const Lane error = error_.of_attempt(method_, tries, h);
    const Mask accurate = tries && error <= Lane(1);
    Mask taken = accurate, switches = Lane(0) != Lane(0);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      switches = guards_.examine(taken, method_.streams.inputs[0], method_.constants, end, h,
                                 clock(), Lane(plan_->tolerance), raised);
    }
    flag_.raise_if(accurate && raised.raised());
    method_.record(taken, tries && is_finite(error), end, h);
    show(observe, taken, start, h);

    method_.accept(taken);
    error_.accept(taken, h);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      guards_.accept(taken, switches, h, clock());
      if (any(switches)) cross(switches);
    }
    Model::wrap(method_.streams.y[0], method_.constants);
    steps_ = steps_ + truth<Lane>(tries);
    // An accurate step that was cut short is no reason for a shorter one.
    const Lane next = controlled_step<5>(h, error, 0.85, 5);
    const Mask was_cut = accurate && end < start + step_;
    step_ = select(tries, min(select(was_cut, max(next, step_), next), longest_step_), step_);
  }

  LYAPSCAN_FN void end_burst() {
    range_.check(state(), flag_);
    const bool is_last = tried_ >= steps_per_launch<kTask>();
    method_.streams.burst_length = past().now - burst_start_;
    method_.streams.end_burst_of_flow(running_, kFlowBurst,
                                      !(going() && past().now < until_) || Lane(is_last) > Lane(0));
    fault_ = select(runs_ && past().lacks_room(), Lane(int(Regime::kStiff)), fault_);
    runs_ = going() && fault_ == Lane(0);
    running_ = is_last ? 0 : lanes_where<Lane>(runs_);
  }

  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return ~running_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Segment& segment = cells.record.segment;
    const Lane& now = method_.streams.past.now;
    method_.streams.store(cells);
    error_.store(cells);
    cells.store(cells.record.matrix_free.rate, method_.start_rates()[0]);
    cells.add(segment.steps, steps_);
    cells.store(segment.elapsed, now - cells.load(segment.start));
    cells.store(segment.left, end_ - now);
    cells.store(segment.step, step_);
    cells.store(segment.fault, fault_);
    cells.add(segment.out_of_range, truth<Lane>(flag_.raised()));
    if LYAPSCAN_CONSTEXPR (kHybrid) guards_.store(cells);
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k)
        cells.store(cells.record.constants[k], method_.constants[k]);
  }

 private:
  static constexpr bool kMayBeHybrid = kIsGeneric || kHybrid;

  LYAPSCAN_INLINE FlowPast<T, kTask>& past() { return method_.streams.past; }

  [[nodiscard]] LYAPSCAN_FN Mask going() const {
    const Mask goes =
        runs_ && method_.streams.past.now < end_ && step_ > shortest_step_ && !flag_.raised();
    if LYAPSCAN_CONSTEXPR (kHybrid) return goes && !guards_.chatters();
    return goes;
  }

  // The size of the time, which sets its rounding.
  LYAPSCAN_FN Lane clock() {
    return past().now + Lane((plan_->transient + plan_->duration) * 0x1p-10);
  }

  // The longest delay gets enough steps for the tangent vectors to differ in their past. The
  // setting `step` is a further bound.
  LYAPSCAN_FN Lane longest_step() {
    const Lane bound = Lane(plan_->step > 0 ? plan_->step : infinity<double>());
    const Lane share = past().reach / Lane(max(+kDirections, 4));
    const Lane of_past = min(max(share, Lane(affordable_step(*plan_))), bound);
    return select(can_resolve_past(past().reach, *plan_), of_past, bound);
  }

  LYAPSCAN_FN Lane choose_end(RangeFlag<T>& raised) {
    constexpr double kWorthOverlap = 3;  // a step that is longer than a delay is often tried twice
    const Lane& now = past().now;
    Lane h = step_;
    if LYAPSCAN_CONSTEXPR (Model::kBoundsStep) {
      // Pulses come from the time, so the present can stand in for the delayed terms.
      const auto bound = Model::inverse_step_bound(with_constant_past(state()), method_.constants,
                                                   widen<T>(now), raised);
      h = min(max(Lane(1) / narrow(bound[0]), clock() * Lane(256 * kInstant<T>)), h);
    }
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      const Lane& lag = past().lags.length[j];
      h = select(lag < h && step_ < lag * Lane(kWorthOverlap), lag, h);
    }
    if LYAPSCAN_CONSTEXPR (kHybrid) h = min(guards_.aim, h);
    return past().before_kinks(min(now + h, until_), method_.constants);
  }

  // Every lane adds a step to its past in every turn, so that its bits do not depend on the others.
  LYAPSCAN_FN void idle() {
    const Mask none = Lane(0) != Lane(0);
    method_.record(none, none, past().now, Lane(0));
  }

  template <class Observe>
  LYAPSCAN_FN void show(const Observe& observe, const Mask& taken, const Lane& start,
                        const Lane& h) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      wrapped_end_[i] = method_.streams.inputs[0][i];
      if constexpr (kTask != Task::kWatch) method_.fit_quartic(0, i, widen<T>(h), &curve_[i][0]);
    }
    Model::wrap(wrapped_end_, method_.constants);
    observe(0, QuarticStep<T, kTask>{method_, state(), wrapped_end_, curve_, taken, start, h});
  }

  LYAPSCAN_FN void restart_where(const Mask& where) {
    method_.restart_where(where, flag_);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      RangeFlag<T> raised;
      guards_.restart_where(where, method_.streams.inputs[0], method_.constants, past().now,
                            raised);
      flag_.raise_if(where && raised.raised());
    }
  }

  LYAPSCAN_RARE void pass_kinks(Mask where) {
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      jumps_.pass_kinks(where, method_, flag_);
      guards_.give_up(jumps_.is_endless);
    } else {
      past().pass_kinks(where);
    }
    method_.drop_guess(where);
    restart_where(where);
  }

  LYAPSCAN_RARE void cross(Mask where) {
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      jumps_.cross(where, guards_.cause, guards_.speed, method_, flag_);
      guards_.give_up(jumps_.is_endless);
      method_.drop_guess(where);
      method_.restart_where(where, flag_);
      RangeFlag<T> raised;
      guards_.restart_after_crossing(where, jumps_.is_inside_event, method_.streams.inputs[0],
                                     method_.constants, past().now, raised);
      flag_.raise_if(where && raised.raised());
    }
  }

  const Plan* plan_;
  RangeFlag<T> flag_;
  RangeGuard<T, true> range_;
  StepError<T, kTask> error_;
  Conditional<kMayBeHybrid, Guards<T>, char> guards_;
  Conditional<kMayBeHybrid, Jumps<T, kTask>, char> jumps_;
  Vector<T> wrapped_end_;
  Vector<Quartic<T>> curve_;
  Lane end_;  // of the segment
  Lane step_, shortest_step_, longest_step_, steps_, fault_;
  // Weighted averages converge quickly only if the vectors are measured at even times. So while
  // they are taken, a burst goes no further than the next point of a grid.
  Lane grid_, grid_start_, burst_start_, until_;
  Mask runs_;  // the lanes that have not been stored yet
  U64 running_;
  int tried_;
  DenseStep<T, kTask> method_;
};

}  // namespace lyapscan::kernel
