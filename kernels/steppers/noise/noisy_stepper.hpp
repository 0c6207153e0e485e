// A stepper with noise, x -> F(x, w, t), where w are the step's draws. For a flow F is a step of
// length h of the scheme in src/model/noisy_step.hpp. The tangent follows dF/dx at the same draws.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/accepted_step.hpp"
#include "kernels/steppers/map.hpp"
#include "kernels/steppers/noise/draws.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// A step as the observers see it. Once a flow's segment has ended its steps have no length.
template <class T, class Stepper>
struct RandomStep : AcceptedStep<T> {
  using Lane = LaneOf<T>;
  using AcceptedStep<T>::from, AcceptedStep<T>::state, AcceptedStep<T>::h;

  Lane start;
  typename Stepper::Frame& tangent;

  template <class Visit>
  LYAPSCAN_INLINE void for_each_sample(const Visit& visit) const {
    if constexpr (Model::kContinuous) visit(from, widen<T>(start), h * Lane(0.5));
    visit(state, widen<T>(start + h), Model::kContinuous ? h * Lane(0.5) : h);
  }
  [[nodiscard]] LYAPSCAN_INLINE T least(int i) const { return state[i]; }
  [[nodiscard]] LYAPSCAN_INLINE T greatest(int i) const { return state[i]; }

  // A share of the way through a flow's step, on the straight line.
  [[nodiscard]] LYAPSCAN_FN Vector<T> state_at(const T& share) const {
    Vector<T> point = state;
    if constexpr (Model::kContinuous) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point[i] = from[i] - state[i];
      Model::centre(point, this->constants());
      point = plus_multiple(state, T(1) - share, point);
      Model::wrap(point, this->constants());
    }
    return point;
  }
};

template <class T, Task kTask>
class NoisyStepper {
 public:
  using Lane = LaneOf<T>;
  using Part = T;
  static constexpr int kParts = 1;
  static constexpr Carry kCarry = kTask == Task::kWatch ? Carry::kNothing : Carry::kFrame;
  using Frame = Tangent<T, kCarry>;

  // A flow's lane that has ended takes steps of length 0. A map cannot, so its lanes must end
  // together.
  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    return Model::kContinuous || steps_for(first.left) == steps_for(other(first.left));
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const auto& record = cells.record;
    const Plan& plan = cells.launch.plan;
    cells.load(record.constants, constants_);
    cells.load(record.segment.state, x_);
    guard_.start_at(x_);
    flag_ = {};
    seed_ = plan.seed;
    stream_ = {cells.load(record.noise.stream_high), cells.load(record.noise.stream_low)};
    block_ = cells.load(record.noise.block);
    end_ = cells.load(record.orbit.segment_end);
    left_ = cells.load(record.segment.left);
    fault_ = Lane(0);
    taken_ = 0;
    steps_ = steps_for(record.segment.left);
    stopped_ = 0;
    if constexpr (Model::kContinuous) {
      step_ = cells.load(record.segment.step);
      coarse_ = cells.load(record.noise.coarse);
      counted_ = Lane(0);
      fixed_step_ = plan.step * plan.step_factor;
      factor_ = plan.step_factor;
      run_ = plan.transient + plan.duration;
      fineness_ = 1 / sqrt(sqrt(plan.realisations * run_));
    }
  }

  LYAPSCAN_FN Frame& tangent(int /*part*/) { return frame_; }

  LYAPSCAN_FN int begin_burst() { return min(steps_ - taken_, +kMapBurst); }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const Lane start = end_ - left_;
    const T time = Model::kForced ? widen<T>(start) : T(0);
    Lane h = Lane(1);
    if constexpr (Model::kContinuous) {
      h = choose_step(time);
      constants_[Model::kDraws] = widen<T>(h);
    }
    draw();
    Vector<T> from;
    assign(from, x_);
    if constexpr (kCarry == Carry::kNothing) {
      assign(x_, Model::evaluate(x_, constants_, time, flag_));
    } else {
      assign(x_, Model::linearise(x_, constants_, time, flag_, jacobian_));
      push_frame(frame_, jacobian_, constants_, dense_);
    }
    Model::wrap(x_, constants_);
    left_ = left_ - h;
    ++taken_;
    const auto valid = fault_ == Lane(0);
    note_fault();
    observe(0, RandomStep<T, NoisyStepper>{{from, x_, constants_, h, valid}, start, frame_});
  }

  LYAPSCAN_FN void end_burst() {
    if constexpr (!Traits<T>::kWide) guard_.check(x_, flag_);
    auto ended = fault_ != Lane(0) || flag_.raised();
    if constexpr (Model::kContinuous) ended = ended || !(left_ > Lane(0));
    stopped_ = taken_ >= steps_ ? ~U64(0) : any(ended) ? lanes_where<Lane>(ended) : 0;
  }

  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return stopped_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    auto& record = cells.record;
    cells.store(record.segment.state, x_);
    cells.store(record.segment.left, left_);
    cells.add(record.segment.steps, Model::kContinuous ? counted_ : Lane(taken_));
    cells.add(record.segment.out_of_range, truth<Lane>(flag_.raised()));
    cells.store(record.noise.block, block_);
    cells.store(record.segment.fault, fault_);
    if constexpr (Model::kContinuous) {
      cells.store(record.segment.step, step_);
      cells.store(record.noise.coarse, coarse_);
    }
  }

 private:
  // A launch has whole bursts, so every pass draws the same numbers.
  static LYAPSCAN_FN int steps_for(double left) {
    const int most = max(+steps_per_launch<kTask>(), +kMapBurst);
    return Model::kContinuous ? most : int(min<double>(left, most));
  }

  LYAPSCAN_FN void draw() {
    const int phase = taken_ % kStepsPerBlock;
    if (phase == 0) {
      LYAPSCAN_ROLLED for (int k = 0; k < Model::kDraws; ++k) {
        draw_block(seed_, stream_, block_, k, k < Model::kUniformDraws, draws_[k]);
      }
      block_ = block_ + Lane(1);
    }
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kDraws; ++k) {
      constants_[k] = widen<T>(draws_[k][phase]);
    }
  }

  // The step depends on the past alone, since refusing one for its draws would bias them. Its
  // relative error is about (h rate)^2 / 3, and is kept at a third of the statistical one,
  // 1 / sqrt(realisations run rate).
  LYAPSCAN_FN Lane choose_step(const T& time) {
    constexpr double kLongest = 0.2;         // times 1/rate
    constexpr double kGrowth = 1.25;         // a step; the rate can pass through zero
    constexpr double kFewestSteps = 256;     // of a run
    constexpr U64 kCentring = U64(1) << 48;  // makes the rough powers below err both ways
    const Lane square =
        narrow(Model::inverse_step_bound(x_, constants_, time, flag_)[0]);  // of the rate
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
    const Lane h = min(step_, left_);
    coarse_ = max(h * h * square, coarse_);
    counted_ = counted_ + truth<Lane>(left_ > Lane(0));
    return h;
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
  U64 seed_, stopped_;
  Pair<Lane> stream_;
  Lane block_, end_, left_, fault_, step_, coarse_, counted_;
  double fixed_step_, factor_, run_, fineness_;
  int taken_, steps_;
  List<Array<Lane, kStepsPerBlock>, Model::kDraws> draws_;
  Jacobian<T> jacobian_;
  Frame frame_;
  Matrix<T> dense_;
};

}  // namespace lyapscan::kernel
