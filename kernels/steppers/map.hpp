// A map, x(t + 1) = f(x(t), t). Every point is on its section.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/elimination.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/point_step.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// Takes a frame one step of a map further. `dense` is room to work in.
template <class T>
LYAPSCAN_FN void push_frame(Tangent<T, Carry::kFrame>& frame, const Jacobian<T>& jacobian,
                            const Constants<T>& constants, Matrix<T>& dense) {
  apply_jacobian(jacobian, constants, frame, frame);
  if LYAPSCAN_CONSTEXPR (!kUsesDeterminant) {
    return;
  } else if LYAPSCAN_CONSTEXPR (Model::kHasVolume) {
    frame.volume = frame.volume * Model::volume(jacobian, constants);
  } else {
    Model::expand(jacobian, constants, dense);
    frame.volume = frame.volume * determinant(dense);
  }
}

// Single precision has so few numbers that a chaotic orbit soon repeats, and then has the exponent
// of that false cycle. Now and then the state is therefore multiplied by this factor, which is
// about a millionth below 1. It is a hash of the time, so it is the same on every device. It is the
// same for all variables, which keeps zeros and symmetries. It is below 1, so that an orbit which
// fills its domain stays inside.
template <class L>
LYAPSCAN_FN L dither_at(const L& time) {
  BitsOf<L> hash = to_bits(time);
  LYAPSCAN_ROLLED for (int round = 0; round < 2; ++round) {
    hash = hash ^ hash >> 11;
    hash = hash + (hash << 7) + (hash << 19);
  }
  const L uniform = from_bits(hash >> 9 | to_bits(L(1))) - L(1);
  return fma(uniform, L(-0x1p-19), L(1));
}

// Whether a value is whole, or has few digits. It may then be a counter or a switch, which a dither
// would break. Few values of a chaotic variable are like that.
template <class T>
LYAPSCAN_FN MaskOf<LaneOf<T>> looks_exact(const T& x) {
  const T spread = x * T(0x1p8 + 1);  // Veltkamp's split drops the last eight bits
  return spread - (spread - x) == x || (floor(x) == x && abs(x) < T(0x1p24));
}

template <class T, Task kTask>
class Map {
 public:
  using Lane = LaneOf<T>;
  static constexpr Carry kCarry = kTask == Task::kWatch ? Carry::kNothing
                                  : is_measuring(kTask) ? Carry::kFrame
                                                        : Carry::kPropagator;
  // Only the state is a long chain of operations that needs interleaving. The frame and the
  // observers go one vector at a time, which spares registers.
  using Part = Conditional<kTask == Task::kMeasure, PartOf<T>, T>;
  static constexpr int kParts = Traits<T>::kLanes / Traits<Part>::kLanes;

  static_assert(kParts == 1 || (!kIsGeneric && kN <= 3),
                "the QR step cannot wait for a second step");

  struct Step : PointStep<Part> {
    const Map& stepper;
    Tangent<Part, kCarry>& tangent;

    template <class OnCrossing>
    LYAPSCAN_FN void at_section(const OnCrossing& on_crossing) const {
      const Lane number = stepper.before_ + Lane(stepper.taken_);
      on_crossing(Crossing<T>{Lane(0) == Lane(0), stepper.x_, number, stepper.start_ + number});
    }
  };

  Constants<T> constants;
  RangeFlag<T> flag;

  // Whether a cell may join the pack of the first. A lane can stop only where a burst ends, and its
  // bursts must not depend on the others.
  static LYAPSCAN_FN bool may_share(const Segment& first, const Neighbour& other) {
    const int steps = steps_in_launch(first.left), own = steps_in_launch(other(first.left));
    if (is_lap(kTask)) return own <= 2 * steps;
    const int phase = phase_at(first.start + first.elapsed);
    return phase_at(other(first.start) + other(first.elapsed)) == phase &&
           (own == steps || (phase | steps | own) % kMapBurst == 0);
  }

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const Segment& segment = cells.record.segment;
    cells.load(cells.record.constants, constants);
    flag = {};
    cells.load(segment.state, x_);
    guard_.start_at(x_);
    start_ = cells.load(segment.start);
    before_ = cells.load(segment.elapsed);
    time_ = widen<T>(start_ + before_);
    if constexpr (kWrapsTime) load_period(cells);
    taken_ = 0;
    if constexpr (kMayDither) dithers_ = cells.load(segment.dithers);
    phase_ = phase_at(segment.start + segment.elapsed);
    LYAPSCAN_ROLLED for (int lane = 0; lane < kLanes; ++lane) {
      steps_[lane] = steps_in_launch(cells.in_lane(lane, segment.left));
    }
    find_next_stop();
  }

  LYAPSCAN_FN Tangent<Part, kCarry>& tangent(int part) { return tangents_[part]; }
  [[nodiscard]] LYAPSCAN_FN const Vector<T>& state() const { return x_; }

  // Returns how often to call `step` before the next check of range. The safe range leaves room for
  // a factor of 2^64 a step in double precision and 2^32 in single.
  LYAPSCAN_FN int begin_burst() {
    const int steps = is_lap(kTask) ? 1 : min(next_stop_ - taken_, kIsDouble<T> ? kMapBurst : 2);
    if (kTask == Task::kAverage) return min(steps, kMapBurst - (phase_ + taken_) % kMapBurst);
    return kParts > 1 ? (steps + 1) / 2 : steps;
  }

  template <class Observe>
  LYAPSCAN_FN void step(const Observe& observe) {
    const auto show = [&](int p, const Vector<T>& x, int steps_ago) {
      const Lane time = start_ + before_ + Lane(taken_ - steps_ago);
      if constexpr (kParts > 1) {
        observe(p, Step{{part_of(x, p), part_of(constants, p), Parts<Lane>::of(time, p)},
                        *this,
                        tangents_[p]});
      } else {
        observe(p, Step{{x, constants, time}, *this, tangents_[p]});
      }
    };
    advance([](int /*p*/) {});
    // The observers of several parts do not fit the registers, so they see two steps at a visit.
    if (kParts > 1 && __builtin_expect(taken_ < next_stop_, 1)) {
      const Vector<T> first = x_;
      advance([&](int p) {
        show(p, first, 1);
        show(p, x_, 0);
      });
    } else {
      LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) show(p, x_, 0);
    }
  }

  // A lap may take a dwindling variable below the safe range.
  LYAPSCAN_FN void end_burst() {
    if constexpr (is_lap(kTask)) {
      flag.raise_if(!all_finite(x_));
    } else {
      guard_.check(x_, flag);
    }
    if constexpr (kMayDither) {
      if (taken_ % min(+kDitherInterval, steps_per_launch<kTask>()) == 0) dither();
    }
    if (__builtin_expect(taken_ >= next_stop_, 0)) find_next_stop();
  }

  // A bit for each lane that has no more steps to take in this launch.
  [[nodiscard]] LYAPSCAN_FN U64 stopped() const { return stopped_; }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    Segment& segment = cells.record.segment;
    cells.store(segment.state, x_);
    cells.add(segment.steps, Lane(taken_));
    cells.add(segment.elapsed, Lane(taken_));
    cells.add(segment.left, Lane(-taken_));
    cells.add(segment.out_of_range, truth<Lane>(flag.raised()));
  }

 private:
  static constexpr int kLanes = Traits<T>::kLanes;

  // A replay must repeat its segment. Weighted averages and laps need a smooth orbit.
  static constexpr bool kMayDither =
      !kIsDouble<T> && (kTask == Task::kWatch || kTask == Task::kMeasure || kTask == Task::kReplay);

  // Seven digits of a late time would blur the phase of the forcing, which acts like noise. So in
  // single precision the equations get the time within the period, if they have one from the start.
  static constexpr bool kWrapsTime = !kIsDouble<T>;

  LYAPSCAN_FN void load_period(const Cells<T>& cells) {
    if LYAPSCAN_CONSTEXPR (!Model::kForced) return;
    const ForcingRows& forcing = cells.record.forcing;
    period_ =
        select(cells.load(forcing.steady_from) == Lane(0), cells.load(forcing.period), Lane(0));
    const Lane time = start_ + before_;
    const Lane rest = time - period_ * floor(time / max(period_, Lane(1)));
    time_ = widen<T>(select(rest < Lane(0), rest + period_, rest));
  }

  LYAPSCAN_FN void count_step() {
    time_ = time_ + T(1);
    if constexpr (kWrapsTime) time_ = select(time_ == widen<T>(period_), T(0), time_);
  }

  LYAPSCAN_FN void dither() {
    const Lane steps = before_ + Lane(taken_);
    const auto is_due = dithers_ != Lane(0) && divides(Lane(kDitherInterval), steps);
    const T factor = widen<T>(dither_at(start_ + steps));
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x_[i] =
        select(is_due && !looks_exact(x_[i]), factor * x_[i], x_[i]);
  }

  LYAPSCAN_FN void find_next_stop() {
    stopped_ = 0;
    next_stop_ = steps_per_launch<kTask>();
    LYAPSCAN_ROLLED for (int lane = 0; lane < kLanes; ++lane) {
      stopped_ |= U64(taken_ >= steps_[lane]) << lane;
      if (taken_ < steps_[lane]) next_stop_ = min(steps_[lane], next_stop_);
    }
  }

  static LYAPSCAN_FN int phase_at(double time) {
    return kTask == Task::kAverage ? int(U64(time) % kMapBurst) : 0;
  }

  static LYAPSCAN_FN int steps_in_launch(double left) {
    return int(min<double>(left, steps_per_launch<kTask>()));
  }

  // Calls `then(p)` as soon as part p has moved.
  template <class Then>
  LYAPSCAN_FN void advance(const Then& then) {
    if constexpr (kCarry == Carry::kNothing) {
      assign(x_, Model::evaluate(x_, constants, time_, flag));
    } else {
      assign(x_, Model::linearise(x_, constants, time_, flag, jacobian_));
    }
    Model::wrap(x_, constants);
    if LYAPSCAN_CONSTEXPR (Model::kForced) count_step();
    ++taken_;
    // In a measurement the life cycle finds a negative population from the least value.
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (is_population(i) && !is_measuring(kTask)) flag.expect_not_negative(x_[i]);
    }
    if constexpr (kCarry == Carry::kFrame) {
      LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) {
        push_part(p);
        then(p);
      }
    } else if constexpr (kCarry == Carry::kPropagator) {
      Model::expand(jacobian_, constants, tangents_[0].vectors);
    }
  }

  LYAPSCAN_FN void push_part(int part) {
    if constexpr (kParts == 1) {
      push_frame(tangents_[0], jacobian_, constants, dense_);
    } else {
      push_frame(tangents_[part], part_of(jacobian_, part), part_of(constants, part), dense_);
    }
  }

  Vector<T> x_;
  T time_;
  Lane start_, before_;  // the segment's starting time, and its steps before this launch
  Lane dithers_, period_;
  int taken_, phase_, next_stop_;
  Array<int, kLanes> steps_;
  U64 stopped_;
  RangeGuard<T> guard_;
  Jacobian<T> jacobian_;
  Array<Tangent<Part, kCarry>, kParts> tangents_;
  Matrix<Part> dense_;
};

}  // namespace lyapscan::kernel
