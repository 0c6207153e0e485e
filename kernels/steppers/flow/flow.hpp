// A flow, dx/dt = f(x, t), with its variational equation, switches and events.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/flow/explicit_step.hpp"
#include "kernels/steppers/flow/flow_step.hpp"
#include "kernels/steppers/flow/guards.hpp"
#include "kernels/steppers/flow/implicit_step.hpp"
#include "kernels/steppers/flow/point.hpp"
#include "kernels/steppers/flow/section.hpp"
#include "kernels/steppers/flow/step_control.hpp"
#include "kernels/steppers/flow/taylor_step.hpp"
#include "kernels/steppers/flow/transition.hpp"
#include "kernels/steppers/stepper.hpp"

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
  using Method = Conditional<kImplicit, ImplicitStep<T, kCarry>,
                             Conditional<kTaylor, TaylorStep<T, kCarry>, ExplicitStep<T, kCarry>>>;
  using Step = FlowStep<Flow, kTask>;

  Constants<T> constants;
  RangeFlag<T> flag;

  // Any cells may share a pack.
  static LYAPSCAN_FN bool may_share(const Segment& /*first*/, const Neighbour& /*other*/) {
    return true;
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Segment& segment = cells.record.segment;
    plan_ = &cells.launch.plan;
    cells.load(cells.record.constants, constants);
    flag = {};
    tolerance_ = plan_->tolerance;
    if (!kIsDouble<T>) tolerance_ = max(tolerance_, +kToleranceInSingle);
    if (kImplicit && cells.launch.task() == Task::kRoughShot) tolerance_ = kRoughTolerance;
    method_.load(cells);
    cells.load(segment.state, method_.here.state);
    range_.start_at(state());
    section_.load(cells);
    if LYAPSCAN_CONSTEXPR (kHybrid) guards_.load(cells);
    origin_ = cells.load(segment.start) + cells.load(segment.elapsed);
    span_ = cells.load(segment.left);
    step_ = cells.load(segment.step);
    shortest_step_ = cells.load(segment.shortest_step);
    elapsed_ = steps_ = Lane(0);
    tried_ = 0;
  }

  LYAPSCAN_FN Tangent<T, kCarry>& tangent(int /*part*/) { return method_.here; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return method_.here.state; }
  [[nodiscard]] LYAPSCAN_FN const Method& method() const { return method_; }
  [[nodiscard]] LYAPSCAN_FN Lane now() const { return origin_ + elapsed_; }

  // Returns the number of steps to try. The rates are taken afresh, since the observers may have
  // changed the tangent.
  LYAPSCAN_FN int begin_burst() {
    RangeFlag<T> at_start;
    method_.begin_burst();
    if LYAPSCAN_CONSTEXPR (Model::kSlidingModes > 0) project(at_start);
    method_.restart(constants, now(), at_start);
    if LYAPSCAN_CONSTEXPR (kHybrid)
      guards_.restart_where(Lane(0) == Lane(0), state(), constants, now(), at_start);
    flag.raise_if(going() && at_start.raised());
    tried_ += burst();
    return burst();
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Mask tries = going();
    RangeFlag<T> raised;
    Mask begins = tries;
    Lane until = span_, wanted = step_;
    if LYAPSCAN_CONSTEXPR (Model::kForced) {
      begins = section_.begin_period(tries, elapsed_);
      until = min(section_.next_period, span_);
    }
    if LYAPSCAN_CONSTEXPR (Model::kBoundsStep || watches_fronts())
      wanted = min(longest_step(raised), step_);
    if constexpr (kTaylor) wanted = method_.expand(constants, now(), wanted, tolerances(), raised);
    Mask shortened = wanted >= until - elapsed_;
    Lane h = select(shortened, until - elapsed_, wanted);
    Lane end = select(shortened, until, elapsed_ + h);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      const Mask aimed = guards_.aim < h;
      h = select(aimed, guards_.aim, h);
      end = select(aimed, elapsed_ + h, end);
      shortened = shortened || aimed;
    }

    const Lane error = method_.attempt(constants, now(), h, tolerances(), raised);
    const Mask accurate = tries && error <= Lane(1);
    Crossing<T> crossing;
    Step seen = {*this, state(), crossing, accurate, Lane(0) != Lane(0), h};
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      seen.switches = guards_.examine(seen.taken, seen.end(), constants, origin_ + end, h, clock(),
                                      Lane(tolerance_), raised);
    }
    flag.raise_if(accurate && raised.raised());

    Lane fraction = Lane(1);
    const Lane shortest = kHybrid ? clock() * Lane(16 * kRapidGap<T>) : Lane(0);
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
      step_ = select(tells, Method::next_step(h, error), step_);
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
    return tried_ >= steps_per_launch<kTask>() ? ~U64(0) : lanes_where<Lane>(!going());
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Segment& segment = cells.record.segment;
    cells.store(segment.state, state());
    cells.add(segment.steps, steps_);
    cells.add(segment.elapsed, elapsed_);
    cells.store(segment.left, span_ - elapsed_);
    cells.store(segment.step, step_);
    cells.add(segment.out_of_range, truth<Lane>(flag.raised()));
    section_.store(cells, elapsed_);
    if LYAPSCAN_CONSTEXPR (kHybrid) guards_.store(cells);
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k)
        cells.store(cells.record.constants[k], constants[k]);
    if constexpr (kImplicit && is_lap(kTask)) {
      LYAPSCAN_OUTER(T)
      for (int k = 0; k < kN; ++k) cells.store(segment.frame[k], method_.here.vectors[k]);
    }
  }

 private:
  // A front is a narrow range of a variable in which the equations change sharply, as in exp(-1000
  // x^2). This flag bounds the steps so that they cannot jump over one. Only the wide pass needs
  // it, because far from a front its exponential underflows, which sends the cell there. The
  // implicit pass does without it, because a stiff flow's rates are too rough to tell how near a
  // front is.
  static LYAPSCAN_CONSTEXPR bool watches_fronts() {
    return Model::kHasFronts && kPass == Pass::kWide;
  }
  static constexpr bool kCarries = kCarry != Carry::kNothing;
  static constexpr bool kMayBeHybrid = kIsGeneric || kHybrid;

  // Weighted averages need the tangent's length after each step.
  static LYAPSCAN_INLINE int burst() {
    return kTask == Task::kAverage ? 1 : min(Method::longest_burst(), steps_per_launch<kTask>());
  }

  [[nodiscard]] LYAPSCAN_FN Mask going() const {
    const Mask goes = elapsed_ < span_ && step_ > shortest_step_ && !flag.raised();
    if LYAPSCAN_CONSTEXPR (kHybrid) return goes && !guards_.chatters();
    return goes;
  }

  // The size of the time, which sets its rounding.
  [[nodiscard]] LYAPSCAN_FN Lane clock() const {
    return now() + Lane((plan_->transient + plan_->duration) * 0x1p-10);
  }

  // The state has a tighter tolerance in laps and weighted averages, so that no cycle or torus is
  // an artefact of the steps. The tangent may be less accurate, for these reasons:
  //   - In a shot, its error only slows Newton's method down.
  //   - In a survey, its error lies mostly in the direction that dies fastest. The trace gives the
  //     multiplier of that direction.
  //   - In a window, for the reason that tangent_accuracy gives.
  [[nodiscard]] LYAPSCAN_FN Tolerances<Lane> tolerances() const {
    constexpr double kState = kTask == Task::kWatch || kTask == Task::kMeasure ? 1
                              : kIsDouble<T>                                   ? 16
                                                                               : 4;
    constexpr double kTangent = kTask == Task::kShoot         ? 1. / 128
                                : is_lap(kTask) && !kImplicit ? 1. / 8
                                                              : 1;
    const double per_error = 1 / tolerance_;
    const double per_tangent =
        kTask == Task::kMeasure && !kImplicit ? tangent_accuracy(tolerance_) : kTangent * per_error;
    return {Lane(kState * per_error), Lane(per_tangent)};
  }

  // The bound falls to 0 at a pole, so the step has a least length.
  [[nodiscard]] LYAPSCAN_FN Lane longest_step(RangeFlag<T>& raised) const {
    Lane inverse_bound =
        narrow(Model::inverse_step_bound(state(), constants, widen<T>(now()), raised)[0]);
    if LYAPSCAN_CONSTEXPR (watches_fronts())
      inverse_bound = max(narrow(Model::inverse_step_bound_at_fronts(state(), constants,
                                                                     widen<T>(now()), raised)[0]),
                          inverse_bound);
    return max(Lane(1) / inverse_bound, clock() * Lane(256 * kInstant<T>));
  }

  LYAPSCAN_FN void accept(const Step& step, const Lane& end) {
    method_.accept(step.taken);
    elapsed_ = select(step.taken, end, elapsed_);
    if LYAPSCAN_CONSTEXPR (kHybrid) {
      guards_.accept(step.taken, step.switches, step.h, clock());
      if (any(step.switches)) cross(step.switches);
    }
    Model::wrap(method_.here.state, constants);
  }

  LYAPSCAN_FN void cross(const Mask& where) {
    RangeFlag<T> raised;
    guards_.give_up(transition_.cross(where, guards_.cause, guards_.speed, method_.here.state,
                                      constants, widen<T>(now()), raised));
    if constexpr (kCarries)
      jump_tangent<T, kCarry>(where, transition_.matrix, slides<T>(constants), method_.here);
    method_.restart_where(where, constants, now(), raised);
    guards_.restart_after_crossing(where, transition_.is_inside_event, state(), constants, now(),
                                   raised);
    flag.raise_if(where && raised.raised());
  }

  LYAPSCAN_FN void project(RangeFlag<T>& raised) {
    const Mask where = slides<T>(constants);
    if (!any(where)) return;
    RangeFlag<T> own;
    transition_.project(where, method_.here.state, constants, widen<T>(now()), own);
    if constexpr (kCarries) jump_tangent<T, kCarry>(where, transition_.matrix, where, method_.here);
    raised.raise_if(where && own.raised());
  }

  const Plan* plan_;
  double tolerance_;
  Method method_;
  RangeGuard<T> range_;
  Section<T, kTask> section_;
  Conditional<kMayBeHybrid, Guards<T>, char> guards_;
  Conditional<kMayBeHybrid, Transition<T, kCarries>, char> transition_;
  Lane origin_, span_, elapsed_;  // the time at which this launch began, and times since
  Lane step_, shortest_step_, steps_;
  int tried_;
};

}  // namespace lyapscan::kernel
