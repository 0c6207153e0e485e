// A flow, dx/dt = f(x, t), with its variational equation, switches and events.
#pragma once

#include "kernels/cell/cells.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/systems/flow/explicit_step.hpp"
#include "kernels/systems/flow/flow_step.hpp"
#include "kernels/systems/flow/guards.hpp"
#include "kernels/systems/flow/implicit_step.hpp"
#include "kernels/systems/flow/point.hpp"
#include "kernels/systems/flow/section.hpp"
#include "kernels/systems/flow/step_control.hpp"
#include "kernels/systems/flow/taylor_step.hpp"
#include "kernels/systems/flow/transition.hpp"
#include "kernels/systems/system.hpp"

namespace lyapscan::kernel {

// Each lane has its own step size. One that has stopped refuses every step.
template <class T, Task kTask>
class Flow {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;
  using Part = T;
  static constexpr int kParts = 1;
  static constexpr Carry kCarry = kTask == Task::kWatch ? Carry::kNothing
                                  : is_measuring(kTask) ? Carry::kFrame
                                                        : Carry::kPropagator;

  // A cycle is judged from short steps, and thus by a second method.
  static constexpr bool kTaylor = kHasTaylorStep && kTask != Task::kSurvey;
  using Stepper = Conditional<kImplicit, ImplicitStep<T, kCarry>,
                              Conditional<kTaylor, TaylorStep<T, kCarry>, ExplicitStep<T, kCarry>>>;
  using Step = FlowStep<Flow, kTask>;

  Constants<T> constants;
  RangeFlag<T> flag;

  // Any cells may share a pack.
  static LYAPSCAN_FN bool may_share(const Leg& /*first*/, const Leg& /*other*/) { return true; }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Leg& leg = cells.record.leg;
    plan_ = &cells.launch.plan;
    cells.load(cells.record.constants, constants);
    flag = {};
    stepper_.load(cells);
    cells.load(leg.state, stepper_.here.state);
    range_.start_at(state());
    section_.load(cells);
    if constexpr (kHybrid) guards_.load(cells);
    origin_ = cells.load(leg.start) + cells.load(leg.elapsed);
    span_ = cells.load(leg.left);
    step_ = cells.load(leg.step);
    shortest_step_ = cells.load(leg.shortest_step);
    elapsed_ = steps_ = Lane(0);
    tried_ = 0;
  }

  LYAPSCAN_FN Tangent<T, kCarry>& tangent(int /*part*/) { return stepper_.here; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return stepper_.here.state; }
  [[nodiscard]] LYAPSCAN_FN const Stepper& stepper() const { return stepper_; }
  [[nodiscard]] LYAPSCAN_FN Lane now() const { return origin_ + elapsed_; }

  // Returns the number of steps to try. The rates are taken afresh, since the observers may have
  // changed the tangent.
  LYAPSCAN_FN int begin_burst() {
    RangeFlag<T> at_start;
    stepper_.begin_burst();
    if constexpr (Model::kSlidingModes > 0) project(at_start);
    stepper_.restart(constants, now(), at_start);
    if constexpr (kHybrid)
      guards_.restart_where(Lane(0) == Lane(0), state(), constants, now(), at_start);
    flag.raise_if(going() && at_start.raised());
    tried_ += kBurst;
    return kBurst;
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Mask tries = going();
    RangeFlag<T> raised;
    Mask begins = tries;
    Lane until = span_, wanted = step_;
    if constexpr (Model::kForced) {
      begins = section_.begin_period(tries, elapsed_);
      until = min(section_.next_period, span_);
    }
    if constexpr (Model::kPaced || kWatchesFronts) wanted = min(longest_step(raised), step_);
    if constexpr (kTaylor) wanted = stepper_.expand(constants, now(), wanted, tolerances(), raised);
    Mask shortened = wanted >= until - elapsed_;
    Lane h = select(shortened, until - elapsed_, wanted);
    Lane end = select(shortened, until, elapsed_ + h);
    if constexpr (kHybrid) {
      const Mask aimed = guards_.aim < h;
      h = select(aimed, guards_.aim, h);
      end = select(aimed, elapsed_ + h, end);
      shortened = shortened || aimed;
    }

    const Lane error = stepper_.attempt(constants, now(), h, tolerances(), raised);
    const Mask accurate = tries && error <= Lane(1);
    Crossing<T> crossing;
    Step seen = {*this, state(), crossing, accurate, Lane(0) != Lane(0), h};
    if constexpr (kHybrid) {
      seen.switches = guards_.examine(seen.taken, seen.end(), constants, origin_ + end, h, clock(),
                                      Lane(plan_->tolerance), raised);
    }
    flag.raise_if(accurate && raised.raised());

    Lane fraction = Lane(1);
    const Lane shortest = kHybrid ? clock() * Lane(16 * kCrowdedGap<T>) : Lane(0);
    const Mask ends = section_.find(seen, begins, now(), elapsed_, shortest, crossing, fraction);
    if constexpr (is_lap(kTask)) {
      span_ = select(ends, fma(fraction, h, elapsed_), span_);
      seen.taken = seen.taken && !ends;
      seen.switches = seen.switches && !ends;
    }

    observe(0, seen);
    accept(seen, end);
    steps_ = steps_ + truth<Lane>(tries);
    // An accurate step that was cut short says nothing about the next.
    const Mask tells = tries && (!accurate || (seen.taken && !shortened));
    if constexpr (kTaylor) {
      step_ = select(tells, Stepper::next_step(h, error), step_);
    } else {
      step_ = select(tells, next_step(h, error, *plan_), step_);
    }
  }

  // A lap may take a dwindling variable below the safe range.
  LYAPSCAN_FN void end_burst() {
    if constexpr (!is_lap(kTask)) range_.check(state(), flag);
  }

  // A bit for each lane that has no more steps to take in this launch.
  [[nodiscard]] LYAPSCAN_FN U64 stopped() const {
    return tried_ >= kStepsPerLaunch<kTask> ? ~U64(0) : lanes_where<Lane>(!going());
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Leg& leg = cells.record.leg;
    cells.store(leg.state, state());
    cells.add(leg.steps, steps_);
    cells.add(leg.elapsed, elapsed_);
    cells.store(leg.left, span_ - elapsed_);
    cells.store(leg.step, step_);
    cells.add(leg.out_of_range, truth<Lane>(flag.raised()));
    section_.store(cells, elapsed_);
    if constexpr (kHybrid) guards_.store(cells);
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k)
        cells.store(cells.record.constants[k], constants[k]);
    if constexpr (kImplicit && is_lap(kTask)) {
      LYAPSCAN_OUTER(T)
      for (int k = 0; k < kN; ++k) cells.store(leg.frame[k], stepper_.here.vectors[k]);
    }
  }

 private:
  // A bump that the stages could miss sends its cell to the wide pass, since far from it the
  // exponential underflows. A stiff flow's rates are too rough to tell how near it is.
  static constexpr bool kWatchesFronts = Model::kHasFronts && kPass == Pass::kWide;
  static constexpr bool kCarries = kCarry != Carry::kNothing;
  // Weighted averages need the tangent's length after each step.
  static constexpr int kBurst = kTask == Task::kAverage ? 1
                                : Stepper::kLongestBurst < kStepsPerLaunch<kTask>
                                    ? Stepper::kLongestBurst
                                    : kStepsPerLaunch<kTask>;

  [[nodiscard]] LYAPSCAN_FN Mask going() const {
    const Mask goes = elapsed_ < span_ && step_ > shortest_step_ && !flag.raised();
    if constexpr (kHybrid) return goes && !guards_.chatters();
    return goes;
  }

  // The size of the time, which sets its rounding.
  [[nodiscard]] LYAPSCAN_FN Lane clock() const {
    return now() + Lane((plan_->transient + plan_->duration) * 0x1p-10);
  }

  // Laps and weighted averages have a tighter tolerance than the orbit, so that a cycle or torus
  // is not one that the tolerance has made. An error in a shot's derivative only slows Newton's
  // method, and most of that in a survey's is in the direction that dies fastest, whose multiplier
  // comes from the trace. The window's exponents have a statistical error far above kRoughTangent.
  [[nodiscard]] LYAPSCAN_FN Tolerances<Lane> tolerances() const {
    constexpr double kState = kTask == Task::kWatch || kTask == Task::kMeasure ? 1
                              : kIsDouble<T>                                   ? 16
                                                                               : 4;
    constexpr double kTangent = kTask == Task::kShoot         ? 1. / 128
                                : is_lap(kTask) && !kImplicit ? 1. / 8
                                                              : 1;
    constexpr double kRoughTangent = 1e-5;
    const double per_error = 1 / plan_->tolerance;
    const double per_tangent = kTask == Task::kMeasure && !kImplicit
                                   ? max(per_error / 64, min(1 / kRoughTangent, per_error))
                                   : kTangent * per_error;
    return {Lane(kState * per_error), Lane(per_tangent)};
  }

  // The pace is unbounded at a pole.
  [[nodiscard]] LYAPSCAN_FN Lane longest_step(RangeFlag<T>& raised) const {
    Lane pace = narrow(Model::pace(state(), constants, widen<T>(now()), raised)[0]);
    if constexpr (kWatchesFronts)
      pace =
          max(narrow(Model::pace_of_fronts(state(), constants, widen<T>(now()), raised)[0]), pace);
    return max(Lane(1) / pace, clock() * Lane(256 * kInstant<T>));
  }

  LYAPSCAN_FN void accept(const Step& step, const Lane& end) {
    stepper_.accept(step.taken);
    elapsed_ = select(step.taken, end, elapsed_);
    if constexpr (kHybrid) {
      guards_.accept(step.taken, step.switches, step.h, clock());
      if (any(step.switches)) cross(step.switches);
    }
    Model::wrap(stepper_.here.state, constants);
  }

  LYAPSCAN_FN void cross(const Mask& where) {
    RangeFlag<T> raised;
    guards_.give_up(transition_.cross(where, guards_.cause, guards_.speed, stepper_.here.state,
                                      constants, widen<T>(now()), raised));
    if constexpr (kCarries)
      jump_tangent<T, kCarry>(where, transition_.matrix, slides<T>(constants), stepper_.here);
    stepper_.restart_where(where, constants, now(), raised);
    guards_.restart_after_crossing(where, transition_.is_inside_event, state(), constants, now(),
                                   raised);
    flag.raise_if(where && raised.raised());
  }

  LYAPSCAN_FN void project(RangeFlag<T>& raised) {
    const Mask where = slides<T>(constants);
    if (!any(where)) return;
    RangeFlag<T> own;
    transition_.project(where, stepper_.here.state, constants, widen<T>(now()), own);
    if constexpr (kCarries)
      jump_tangent<T, kCarry>(where, transition_.matrix, where, stepper_.here);
    raised.raise_if(where && own.raised());
  }

  const Plan* plan_;
  Stepper stepper_;
  RangeGuard<T> range_;
  Section<T, kTask> section_;
  Conditional<kHybrid, Guards<T>, char> guards_;
  Conditional<kHybrid, Transition<T, kCarries>, char> transition_;
  Lane origin_, span_, elapsed_;  // the time at which this launch began, and times since
  Lane step_, shortest_step_, steps_;
  int tried_;
};

}  // namespace lyapscan::kernel
