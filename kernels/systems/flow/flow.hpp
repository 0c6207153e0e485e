// A flow, dx/dt = f(x, t), with its variational equation. Its Poincare section is the maxima of the
// first variable: f_0 = 0, falling.
#pragma once

#include "kernels/cell/cells.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/systems/flow/hermite.hpp"
#include "kernels/systems/flow/runge_kutta.hpp"
#include "kernels/systems/flow/step_control.hpp"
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
  static constexpr Carry kCarry = kTask == Task::kWatch || kTask == Task::kReplay ? Carry::kNothing
                                  : kTask == Task::kMeasure                       ? Carry::kFrame
                                                            : Carry::kPropagator;

  // A step that is about to be accepted in the lanes of `taken`. See PointStep.
  struct Step {
    const Flow& system;
    const Vector<T>& state;  // at its start
    Mask taken, crosses;
    Lane h;

    [[nodiscard]] LYAPSCAN_FN T duration() const { return widen<T>(h); }
    [[nodiscard]] LYAPSCAN_FN T if_taken(const T& changed, const T& unchanged) const {
      return select(taken, changed, unchanged);
    }
    // The trapezoid rule with its end correction, which is exact on the cubic.
    [[nodiscard]] LYAPSCAN_FN T plus_integral(const T& sum, int i) const {
      const T bend = (system.start_rate(i) - system.end_rate(i)) * (duration() * T(1. / 6));
      return fma(state[i] + system.trial_.state[i] + bend, duration() * T(0.5), sum);
    }
    [[nodiscard]] LYAPSCAN_FN T least(int i) const {
      return kExactRange ? min(extreme(i), state[i]) : state[i];
    }
    [[nodiscard]] LYAPSCAN_FN T greatest(int i) const {
      return kExactRange ? max(extreme(i), state[i]) : state[i];
    }

    [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& fraction) const {
      Vector<T> x;
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = system.cubic(i, h)(fraction);
      Model::wrap(x, system.constants);
      return x;
    }

    template <class OnCrossing>
    LYAPSCAN_FN void at_section(const OnCrossing& on_crossing) const {
      if (!any(crosses)) return;
      const T fraction = system.cubic(0, h).turning_point();
      on_crossing(Crossing<T>{crosses, state_at(fraction), system.next_return_,
                              fma(narrow(fraction), h, system.now())});
    }

   private:
    // On a cycle the range is exact; elsewhere the ends of the steps come close enough.
    static constexpr bool kExactRange = kTask == Task::kSurvey;

    [[nodiscard]] LYAPSCAN_FN T extreme(int i) const {
      const Mask turns = system.start_rate(i) * system.end_rate(i) <= T(0);
      if (!any(turns)) return state[i];
      const HermiteCubic<T> curve = system.cubic(i, h);
      return select(turns, curve(curve.turning_point()), state[i]);
    }
  };

  Constants<T> constants;
  RangeFlag<T> flag;

  // Any cells may share a pack.
  static LYAPSCAN_FN bool may_share(const Leg& /*first*/, const Leg& /*other*/) { return true; }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Leg& leg = cells.record.leg;
    plan_ = &cells.launch.plan;
    cells.load(cells.record.constants, constants);
    flag = {};
    norm_.load(cells);
    cells.load(leg.state, here_.state);
    guard_.start_at(here_.state);
    origin_ = cells.load(leg.start) + cells.load(leg.elapsed);
    span_ = cells.load(leg.left);
    step_ = cells.load(leg.step);
    shortest_step_ = cells.load(leg.shortest_step);
    next_return_ = cells.load(leg.next_return);
    if constexpr (is_lap(kTask)) {
      last_return_ = cells.load(leg.last_return);
      descended_ = cells.load(leg.descended) != Lane(0);
    }
    elapsed_ = steps_ = Lane(0);
    tried_ = 0;
  }

  LYAPSCAN_FN Tangent<T, kCarry>& tangent(int /*part*/) { return here_; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return here_.state; }
  [[nodiscard]] LYAPSCAN_FN Lane now() const { return origin_ + elapsed_; }

  // Returns the number of steps to try. The rates are taken afresh, since the observers may have
  // changed the tangent.
  LYAPSCAN_FN int begin_burst() {
    if constexpr (kCarry == Carry::kPropagator) {
      LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) here_.vectors[k] = unit_vector<T>(k);
    }
    here_.volume = T(0);
    RangeFlag<T> at_start;
    evaluate(here_, now(), rates_[0], at_start);
    flag.raise_if(going() && at_start.raised());
    tried_ += kBurst;
    return kBurst;
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Mask tries = going();
    const Mask last = step_ >= span_ - elapsed_;
    const Lane h = select(last, span_ - elapsed_, step_);
    RangeFlag<T> in_stages;
    run_stages<1>(h, in_stages);
    const Lane error = narrow(error_per_time()) * h * Lane(1 / plan_->tolerance);
    Mask taken = tries && error <= Lane(1);
    flag.raise_if(taken && in_stages.raised());
    Mask crosses = taken && start_rate(0) > T(0) && end_rate(0) <= T(0);
    if constexpr (is_lap(kTask)) aim_at_last_return(h, taken, crosses);

    observe(0, Step{*this, here_.state, taken, crosses, h});

    accept(taken);
    if constexpr (kTask != Task::kMeasure) next_return_ = next_return_ + truth<Lane>(crosses);
    steps_ = steps_ + truth<Lane>(tries);
    elapsed_ = select(taken, select(last, span_, elapsed_ + h), elapsed_);
    step_ = select(tries && !(taken && last), next_step(h, error, *plan_), step_);
  }

  // A lap may take a dwindling variable below the safe range.
  LYAPSCAN_FN void end_burst() {
    if constexpr (!is_lap(kTask)) guard_.check(here_.state, flag);
  }

  // A bit for each lane that has no more steps to take in this launch.
  [[nodiscard]] LYAPSCAN_FN U64 stopped() const {
    return tried_ >= kStepsPerLaunch<kTask> ? ~U64(0) : lanes_where<Lane>(!going());
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Leg& leg = cells.record.leg;
    cells.store(leg.state, here_.state);
    cells.add(leg.steps, steps_);
    cells.add(leg.elapsed, elapsed_);
    cells.store(leg.left, span_ - elapsed_);
    cells.store(leg.step, step_);
    cells.add(leg.out_of_range, truth<Lane>(flag.raised()));
    if constexpr (kTask != Task::kMeasure) cells.store(leg.next_return, next_return_);
    if constexpr (is_lap(kTask)) cells.store(leg.descended, truth<Lane>(descended_));
  }

 private:
  using Method = Conditional<Model::kAdaptive, DormandPrince, ClassicalRungeKutta>;
  static constexpr int kVectors = vector_count(kCarry);

  // The error control keeps the growth over a step modest, so a burst is limited by how far the
  // vectors may turn towards each other.
  static constexpr int kLongestBurst = kCarry == Carry::kPropagator        ? (kIsDouble<T> ? 8 : 4)
                                       : kCarry == Carry::kFrame && kN > 3 ? 2
                                                                           : 16;
  static constexpr int kBurst =
      kLongestBurst < kStepsPerLaunch<kTask> ? kLongestBurst : kStepsPerLaunch<kTask>;

  // All that is integrated, or its rate of change.
  struct Point : Tangent<T, kCarry> {
    Vector<T> state;

    // Column 0 is the state, and the tangent vectors follow.
    LYAPSCAN_INLINE Vector<T>& operator[](int column) {
      return column == 0 ? state : this->vectors[column - 1];
    }
  };

  [[nodiscard]] LYAPSCAN_FN Mask going() const {
    return elapsed_ < span_ && step_ > shortest_step_ && !flag.raised();
  }
  [[nodiscard]] LYAPSCAN_FN const T& start_rate(int i) const { return rates_[0].state[i]; }
  [[nodiscard]] LYAPSCAN_FN const T& end_rate(int i) const {
    return rates_[Method::kLast].state[i];
  }
  [[nodiscard]] LYAPSCAN_FN HermiteCubic<T> cubic(int i, const Lane& h) const {
    return {here_.state[i], start_rate(i), trial_.state[i], end_rate(i), widen<T>(h)};
  }

  LYAPSCAN_BULKY void evaluate(const Point& at, const Lane& time, Point& rate,
                               RangeFlag<T>& raised) {
    if constexpr (kCarry == Carry::kNothing) {
      assign(rate.state, Model::evaluate(at.state, constants, widen<T>(time), raised));
    } else {
      assign(rate.state, Model::linearise(at.state, constants, widen<T>(time), raised, jacobian_));
      apply_jacobian<T, kCarry>(jacobian_, constants, at, rate);
      rate.volume = Model::volume(jacobian_, constants);
    }
  }

  // Row `kRow` of the tableau, applied to the rates of entry i of a column, or of the volume.
  template <int kRow>
  [[nodiscard]] LYAPSCAN_INLINE T combine(int column, int i) {
    return weighted_sum<Method, kRow>([&](int stage) { return rates_[stage][column][i]; });
  }
  template <int kRow>
  [[nodiscard]] LYAPSCAN_FN T combine_volume() const {
    return weighted_sum<Method, kRow>([&](int stage) { return rates_[stage].volume; });
  }

  // Leaves the end of the step in `trial_`.
  template <int kStage>
  LYAPSCAN_FN void run_stages(const Lane& h, RangeFlag<T>& raised) {
    constexpr double kFraction = Method::kC[kStage];
    const T length = widen<T>(h);
    LYAPSCAN_UNROLL for (int column = 0; column <= kVectors; ++column) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        trial_[column][i] = fma(length, combine<kStage>(column, i), here_[column][i]);
      }
    }
    evaluate(trial_, fma(h, Lane(kFraction), now()), rates_[kStage], raised);
    if constexpr (kStage < Method::kLast) {
      run_stages<kStage + 1>(h, raised);
    } else if constexpr (kCarry != Carry::kNothing) {
      trial_.volume = fma(length, combine_volume<kStage>(), here_.volume);
    }
  }

  [[nodiscard]] LYAPSCAN_BULKY Vector<T> error_of(int column) {
    Vector<T> error;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) error[i] =
        abs(combine<kErrorRow<Method>>(column, i));
    return error;
  }

  [[nodiscard]] LYAPSCAN_FN T error_per_time() {
    const T in_state = norm_.of_state(error_of(0), here_.state, trial_.state);
    if constexpr (kCarry == Carry::kNothing) {
      return in_state;
    } else {
      T in_tangent = abs(combine_volume<kErrorRow<Method>>());
      LYAPSCAN_UNROLL for (int k = 0; k < kVectors; ++k) {
        in_tangent = in_tangent + norm_.of_vector(k, error_of(k + 1), here_.vectors[k]);
      }
      // An error in its derivative only slows Newton's method; the survey gives the multipliers.
      return kTask == Task::kShoot ? fma(in_tangent, T(1. / 128), in_state) : in_state + in_tangent;
    }
  }

  // Refuses the step that passes a lap's last maximum, and ends the leg at that maximum instead.
  LYAPSCAN_FN void aim_at_last_return(const Lane& h, Mask& taken, Mask& crosses) {
    crosses = crosses && descended_ && next_return_ <= last_return_;
    const Mask passes = crosses && next_return_ == last_return_;
    if (any(passes)) {
      span_ = select(passes, fma(narrow(cubic(0, h).turning_point()), h, elapsed_), span_);
      next_return_ = next_return_ + truth<Lane>(passes);
      taken = taken && !passes;
      crosses = crosses && !passes;
    }
    descended_ = descended_ || (taken && end_rate(0) < T(0));
  }

  LYAPSCAN_FN void accept(const Mask& taken) {
    Model::wrap(trial_.state, constants);
    LYAPSCAN_UNROLL for (int column = 0; column <= kVectors; ++column) {
      assign_where(taken, here_[column], trial_[column]);
      assign_where(taken, rates_[0][column], rates_[Method::kLast][column]);
    }
    if constexpr (kCarry != Carry::kNothing) {
      here_.volume = select(taken, trial_.volume, here_.volume);
      rates_[0].volume = select(taken, rates_[Method::kLast].volume, rates_[0].volume);
    }
  }

  const Plan* plan_;
  ErrorNorm<T, kCarry> norm_;
  RangeGuard<T> guard_;
  Point here_, trial_;
  Array<Point, Method::kLast + 1> rates_;
  Jacobian<T> jacobian_;
  Lane origin_, span_, elapsed_;  // the time at which this launch began, and times since
  Lane step_, shortest_step_, steps_;
  Lane next_return_, last_return_;
  Mask descended_;
  int tried_;
};

}  // namespace lyapscan::kernel
