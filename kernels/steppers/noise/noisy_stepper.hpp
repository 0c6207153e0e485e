// A stepper with noise, x -> F(x, w, t), where w are the step's draws. For a flow F is a step of
// length h of the scheme in src/model/noisy_step.hpp, with its switches and events. The tangent
// follows dF/dx at the same draws. A matrix-free model keeps its vectors and its past in Streams.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/map.hpp"
#include "kernels/steppers/matrix_free/streams.hpp"
#include "kernels/steppers/noise/generator.hpp"
#include "kernels/steppers/noise/random_step.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

template <class T, Task kTask>
class NoisyStepper {
 public:
  using Lane = LaneOf<T>;
  using Part = T;
  static constexpr int kParts = 1;
  static constexpr Carry kCarry = kTask == Task::kWatch ? Carry::kNothing : Carry::kFrame;
  using Frame = Conditional<Model::kMatrixFree, Streams<T, kTask>, Tangent<T, kCarry>>;

  // A flow's lane that has ended takes steps of length 0. A map cannot, so its lanes must end
  // together.
  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    return Model::kContinuous || (steps_for(first.left) == steps_for(other(first.left)) &&
                                  MapPast<T, kTask>::may_share(first, other));
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const auto& record = cells.record;
    const Plan& plan = cells.launch.plan;
    cells.load(record.constants, constants_);
    cells.load(record.segment.state, x_);
    guard_.start_at(x_);
    flag_ = {};
    generator_.load(cells);
    end_ = cells.load(record.orbit.segment_end);
    left_ = cells.load(record.segment.left);
    fault_ = Lane(0);
    taken_ = 0;
    steps_ = steps_for(record.segment.left);
    stopped_ = ~cells.active_lanes();
    if constexpr (Model::kMatrixFree) frame_.load(cells, constants_);
    if constexpr (Model::kContinuous) {
      step_ = cells.load(record.segment.step);
      coarse_ = cells.load(record.noise.coarse);
      counted_ = Lane(0);
      fixed_step_ = plan.step * plan.step_factor;
      factor_ = plan.step_factor;
      run_ = plan.transient + plan.duration;
      instant_ = instant_of(plan);
      fineness_ = 1 / sqrt(sqrt(plan.realisations * run_));
    }
  }

  LYAPSCAN_FN Frame& tangent(int /*part*/) { return frame_; }

  LYAPSCAN_FN int begin_burst() {
    int burst = kMapBurst;
    if constexpr (Model::kMatrixFree && Model::kContinuous) {
      runs_ = mask_of<Lane>(~stopped_);
      frame_.past.begin_burst(~stopped_);
    } else if constexpr (Model::kMatrixFree) {
      burst = qr_interval(frame_.past.length);
    }
    return min(steps_ - taken_, burst);
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Lane start = end_ - left_;
    // A switch must not fall exactly on the end of a segment, where the time is rounded anew.
    const Lane late = Model::kBoundsStep ? start + Lane(instant_ / 2) : start;
    const T time = Model::kForced || Model::kBoundsStep ? widen<T>(late) : T(0);
    Vector<T> from;
    assign(from, x_);
    const Extended<T>& inputs = inputs_at(from);
    Lane h = Lane(1);
    if constexpr (Model::kContinuous) {
      if constexpr (Model::kMatrixFree) read_present();
      h = choose_step(inputs, time);
      constants_[Model::kDraws] = widen<T>(h);
    }
    generator_.draw(taken_, constants_);
    if constexpr (Model::kMatrixFree) {
      if constexpr (Model::kContinuous) {
        step_flow_without_matrix(time, h);
      } else {
        frame_.step_as_map(constants_, start, flag_);
      }
      assign(x_, frame_.y[0]);
    } else {
      if constexpr (kCarry == Carry::kNothing) {
        assign(x_, Model::evaluate(x_, constants_, time, flag_));
      } else {
        assign(x_, Model::linearise(x_, constants_, time, flag_, jacobian_));
        push_frame(frame_, jacobian_, constants_, dense_);
      }
      Model::wrap(x_, constants_);
    }
    left_ = left_ - h;
    ++taken_;
    const auto valid = fault_ == Lane(0);
    note_fault();
    observe(0, RandomStep<T, Frame>{from, x_, inputs, constants_, start, h, valid, frame_});
  }

  LYAPSCAN_FN void end_burst() {
    if constexpr (!Traits<T>::kWide) guard_.check(x_, flag_);
    auto ended = fault_ != Lane(0) || flag_.raised();
    if constexpr (Model::kContinuous) ended = ended || !(left_ > Lane(0));
    if constexpr (Model::kMatrixFree && Model::kContinuous) {
      frame_.end_burst_of_flow(~stopped_, kMapBurst, ended || Lane(taken_) >= Lane(steps_));
      const auto lacks_room = runs_ && frame_.past.lacks_room();
      fault_ = select(lacks_room, Lane(int(Regime::kStiff)), fault_);
      ended = ended || lacks_room;
    }
    stopped_ |= taken_ >= steps_ ? ~U64(0) : any(ended) ? lanes_where<Lane>(ended) : 0;
  }

  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return stopped_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    auto& record = cells.record;
    if constexpr (Model::kMatrixFree) frame_.store(cells);
    cells.store(record.segment.state, x_);
    if constexpr (Model::kContinuous) {
      cells.store(record.segment.left, left_);
    } else {
      cells.add(record.segment.left, Lane(-taken_));  // single precision cannot hold a long count
    }
    cells.add(record.segment.steps, Model::kContinuous ? counted_ : Lane(taken_));
    cells.add(record.segment.out_of_range, truth<Lane>(flag_.raised()));
    generator_.store(cells);
    cells.store(record.segment.fault, fault_);
    if constexpr (Model::kContinuous) {
      cells.store(record.segment.step, step_);
      cells.store(record.noise.coarse, coarse_);
    }
  }

 private:
  // What the equations take at the start of a step, where the state is `x`.
  [[nodiscard]] LYAPSCAN_INLINE const Extended<T>& inputs_at(const Vector<T>& x) const {
    if constexpr (Model::kMatrixFree) {
      return frame_.inputs[0];
    } else {
      return x;  // NOLINT(bugprone-return-const-ref-from-parameter): a state is never a temporary
    }
  }

  // A launch uses whole blocks of draws, so the draws do not depend on its length.
  static LYAPSCAN_FN int steps_for(double left) {
    const int most = max(+steps_per_launch<kTask>(), +kMapBurst);
    return Model::kContinuous ? most : int(min<double>(left, most));
  }

  // The step does not depend on its own draws, since refusing one for its draws would bias them.
  // Its relative error is about (h rate)^2 / 3, and is kept at a third of the statistical one, 1 /
  // sqrt(realisations run rate).
  LYAPSCAN_FN Lane choose_step(const Extended<T>& x, const T& time) {
    constexpr double kLongest = 0.2;      // times 1/rate
    constexpr double kGrowth = 1.25;      // from step to step, since the rate can pass through zero
    constexpr double kFewestSteps = 256;  // of a run
    constexpr U64 kCentring = U64(1) << 48;  // makes the rough powers below err both ways
    const Lane square =
        narrow(Model::inverse_step_bound(x, constants_, time, flag_)[0]);  // of the rate
    if (fixed_step_ > 0) {
      step_ = Lane(fixed_step_);
    } else {
      // A number's bits are nearly its logarithm, which gives square^(-1/2) and square^(-5/8) to a
      // few per cent without a division or a root.
      using Bits = BitsOf<Lane>;
      const Bits half = to_bits(square) >> 1;
      const Lane per_rate = from_bits(Bits(to_bits(1.0) / 2 * 3 - kCentring) - half);
      const Lane finer = from_bits(Bits(to_bits(1.0) / 8 * 13 - kCentring) - half - (half >> 2));
      const Lane allowed = min(per_rate * Lane(kLongest), finer * Lane(fineness_));
      const Lane next =
          min(min(allowed, Lane(run_ / kFewestSteps)) * Lane(factor_), step_ * Lane(kGrowth));
      step_ = select(left_ > Lane(0), next, step_);
    }
    Lane h = min(step_, left_);
    if LYAPSCAN_CONSTEXPR (Model::kBoundsStep) h = min(step_to_switch(x, time), h);
    if constexpr (Model::kMatrixFree) h = within_delays(h);
    coarse_ = max(h * h * square, coarse_);
    counted_ = counted_ + truth<Lane>(left_ > Lane(0));
    return h;
  }

  // A step ends just before an impulse or a switch that has no noise of its own, and a very short
  // one then takes the orbit across. So no jump is spread over a step in the means, the thresholds
  // or the past. An orbit that slides on a switch would never get away, so it crosses in short
  // steps.
  LYAPSCAN_FN Lane step_to_switch(const Extended<T>& x, const T& time) {
    constexpr double kWhileSliding = 1.0 / 64;  // of the usual step
    const auto times = Model::time_to_switch(x, constants_, time, flag_);
    const Lane ahead = narrow(times[0]);
    return min(max(narrow(times[1]), step_ * Lane(kWhileSliding)),
               ahead + select(ahead > Lane(3 * instant_), Lane(-2 * instant_), Lane(instant_)));
  }

  // The past is straight between its points, so each delay gets a few. One that would need far
  // shorter steps than the flow does is taken to be 0.
  LYAPSCAN_FN Lane within_delays(Lane h) {
    constexpr double kShareOfDelay = 0.25;
    constexpr double kNegligible = 1.0 / 64;  // as a share of the step
    const auto& past = frame_.past;
    const Lane end = past.before_kinks(past.now + h, constants_);
    h = select(end < past.now + h, end - past.now, h);
    LYAPSCAN_UNROLL for (int j = 0; j < kDelays; ++j) {
      const Lane& lag = past.lags.length[j];
      h = select(lag > step_ * Lane(kNegligible), min(lag * Lane(kShareOfDelay * factor_), h), h);
    }
    return h;
  }

  // Reads the delayed terms of a flow at the start of its step.
  LYAPSCAN_FN void read_present() {
    auto& past = frame_.past;
    frame_.take_present_as_inputs();
    if LYAPSCAN_CONSTEXPR (kDelays == 0) return;
    if LYAPSCAN_CONSTEXPR (Model::kDelaysVary) past.find_lags(past.now, constants_, past.lags);
    while (any(runs_ && past.is_at_kink())) past.pass_kinks(runs_ && past.is_at_kink());
    past.read(runs_, past.now, past.lags, constants_, kN, frame_.inputs);
  }

  // The step across an impulse is left out of the past, where it leaves a jump.
  LYAPSCAN_FN void step_flow_without_matrix(const T& time, const Lane& h) {
    auto& past = frame_.past;
    auto lags = past.lags;
    const auto lasts = h > Lane(4 * instant_);
    // An impulse reads a delayed term as it was before a jump that falls at the same time.
    const Lane tie = select(lasts, -infinity<Lane>(), Lane(2) * past.instant());
    LYAPSCAN_ROLLED for (int reading = 1; kDelays > 0 && reading < Model::kReadings; ++reading) {
      const Lane then = fma(h, Lane(0.5 * reading), past.now);
      if LYAPSCAN_CONSTEXPR (Model::kDelaysVary) past.find_lags(then, constants_, lags);
      past.read(runs_, then, lags, constants_, kN + reading * kDelays, frame_.inputs, tie);
    }
    frame_.apply(constants_, time, flag_, frame_.y);
    LYAPSCAN_UNROLL for (int k = 0; k < Frame::kCount; ++k) {
      LYAPSCAN_UNROLL for (int p = 0; p < kPlaces; ++p) {
        const int i = Model::variable_at_place(p);
        T* const line = past.numbers(past.count, k) + p * kCoefficients;
        line[0] = frame_.inputs[k][i];
        line[1] = frame_.y[k][i] - line[0];
      }
    }
    past.append(lasts, end_ - (left_ - h), h);
    const auto jumps = runs_ && !lasts && h > Lane(0);
    if (Model::kBoundsStep && any(jumps)) past.note_kink(jumps, Lane(0));
    Model::wrap(frame_.y[0], constants_);
  }

  LYAPSCAN_FN void note_fault() {
    Lane found = Lane(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) found =
        with_fault_of(x_[i], is_population(i), found);
    fault_ = Traits<T>::kWide ? select(fault_ == Lane(0), found, fault_) : max(found, fault_);
  }

  Constants<T> constants_;  // the draws come first, then a flow's h
  Vector<T> x_;
  RangeFlag<T> flag_;
  RangeGuard<T> guard_;
  U64 stopped_;
  MaskOf<T> runs_;  // the lanes that had not stopped when this burst began
  Lane end_, left_, fault_, step_, coarse_, counted_;
  double fixed_step_, factor_, run_, fineness_, instant_;
  int taken_, steps_;
  Generator<Lane> generator_;
  Jacobian<T> jacobian_;
  Matrix<T> dense_;
  Frame frame_;
};

}  // namespace lyapscan::kernel
