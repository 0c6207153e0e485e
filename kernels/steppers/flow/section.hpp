// A flow's Poincare section. Under periodic forcing it is the start of each period, which gives the
// stroboscopic map. Otherwise it is a plane through a point of the orbit, across the flow there:
// that needs no variable to have a sharp maximum, or any.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The members of `step` that this uses are those of FlowStep.
template <class T, Task kTask>
class Section {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;

  Lane next_period;  // when it begins, after the start of this launch; infinite if there is none

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const SectionRows& rows = cells.record.segment.section;
    if LYAPSCAN_CONSTEXPR (Model::kForced) {
      period_ = cells.load(cells.record.forcing.period);
      next_period = cells.load(rows.next_period);
    }
    if constexpr (kHasPlane) {
      cells.load(rows.point, point_);
      cells.load(rows.normal, normal_);
      assign(weights_, reciprocals(cells.load(cells.record.units.scale)));
      returns_ = cells.load(rows.returns);
      anchors_ = cells.load(rows.anchors);
    }
    if constexpr (is_lap(kTask)) {
      last_return_ = cells.load(rows.last_return);
      return_time_ = cells.load(rows.return_time);
      radius_ = cells.load(rows.radius);
      before_ = cells.load(cells.record.segment.elapsed);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const Lane& elapsed) const {
    SectionRows& rows = cells.record.segment.section;
    if LYAPSCAN_CONSTEXPR (Model::kForced) cells.store(rows.next_period, next_period - elapsed);
    if constexpr (kHasPlane) cells.store(rows.returns, returns_);
    if constexpr (kTask == Task::kWatch) {
      cells.store(rows.point, point_);
      cells.store(rows.normal, normal_);
      cells.store(rows.anchors, anchors_);
    }
  }

  // Runs before a step. A period that begins is a return, after any impulse at that time.
  LYAPSCAN_FN Mask begin_period(const Mask& going, const Lane& elapsed) {
    const Mask begins = going && elapsed >= next_period;
    next_period = select(begins, next_period + period_, next_period);
    return begins;
  }

  // Sets `at` to the returns of a step that begins at `now`. A lap's last return is not one of
  // them: there the step is to be cut short at `fraction`, in the lanes that are returned.
  template <class Step>
  LYAPSCAN_FN Mask find(const Step& step, const Mask& begins, const Lane& now, const Lane& elapsed,
                        const Lane& shortest, Crossing<T>& at, Lane& fraction) {
    Mask ends = Lane(0) != Lane(0);
    at.where = ends;
    if constexpr (kHasPlane) {
      const Mask free = Model::kForced ? step.taken && period_ == Lane(0) : step.taken;
      const T start = height(step.state, step.stepper.constants);
      const T rise = dot(normal_, plus_multiple(step.end(), T(-1), step.state));
      at.where = free && start < T(0) && start + rise >= T(0);
      if constexpr (kTask == Task::kWatch) {
        const Mask anchors = wants_anchor(step, free && step.h > shortest);
        if (any(at.where || anchors)) {
          fraction = select(anchors, Lane(0.5), root(step, start, rise));
          at = {at.where || anchors, step.state_at(widen<T>(fraction)),
                select(anchors, Lane(0), returns_), fma(fraction, step.h, now)};
          returns_ = select(at.where, at.number + Lane(1), returns_);
          if (any(anchors)) anchor(anchors, step, at.point);
        }
      } else if (any(at.where)) {
        fraction = root(step, start, rise);
        at.point = step.state_at(widen<T>(fraction));
        at.time = fma(fraction, step.h, now);
        ends = count_by_time(at, fma(fraction, step.h, before_ + elapsed), step.stepper.constants);
      }
    }
    if LYAPSCAN_CONSTEXPR (Model::kForced) {
      if (any(begins)) add_beginnings(begins, step.state, now, at);
    }
    return ends;
  }

 private:
  static constexpr bool kHasPlane = !is_measuring(kTask);

  [[nodiscard]] LYAPSCAN_FN T height(const Vector<T>& x, const Constants<T>& constants) const {
    Vector<T> offset = plus_multiple(x, T(-1), point_);
    Model::centre(offset, constants);
    return dot(normal_, offset);
  }

  template <class Step>
  [[nodiscard]] LYAPSCAN_FN Lane root(const Step& step, const T& start, const T& rise) const {
    T start_rate = T(0), end_rate = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      start_rate = fma(normal_[i], step.start_rate(i), start_rate);
      end_rate = fma(normal_[i], step.end_rate(i), end_rate);
    }
    const T unit = T(-1) / rise;
    const HermiteCubic<Lane> cubic(narrow(start * unit), narrow(start_rate * unit),
                                   narrow((start + rise) * unit), narrow(end_rate * unit), step.h);
    Lane s = cubic.falling_root();
    // Over a Taylor step the cubic is only a guess, which Newton's method corrects.
    LYAPSCAN_ROLLED for (int k = 0; Step::kTaylor && k < 2; ++k) {
      const T miss = height(step.state_at(widen<T>(s)), step.stepper.constants);
      const Lane shift = narrow(miss * unit) / cubic.slope(s);
      s = select(abs(shift) < Lane(0.1), min(max(s - shift, Lane(0)), Lane(1)), s);
    }
    return s;
  }

  // A watch takes its plane from its first step. That may be next to a saddle, where all is noise,
  // so it starts again once the orbit has clearly moved.
  template <class Step>
  [[nodiscard]] LYAPSCAN_FN Mask wants_anchor(const Step& step, const Mask& able) const {
    constexpr double kMoved = 0.02;
    const Mask open = able && anchors_ < Lane(2);
    if (!any(open)) return open;
    return open && (anchors_ == Lane(0) ||
                    distance(step.state, point_, weights_, step.stepper.constants) > Lane(kMoved));
  }

  // The middle of a step is never on a switch.
  template <class Step>
  LYAPSCAN_FN void anchor(const Mask& where, const Step& step, const Vector<T>& middle) {
    assign_where(where, point_, middle);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      const T along = (step.end()[i] - step.state[i]) * weights_[i] * weights_[i];
      normal_[i] = select(where, along, normal_[i]);
    }
    anchors_ = anchors_ + truth<Lane>(where);
  }

  // Far from its start a lap may graze the plane, so its returns are numbered by their time. It
  // ends at one that is due and close.
  LYAPSCAN_FN Mask count_by_time(Crossing<T>& at, const Lane& time, const Constants<T>& constants) {
    at.number = floor(time / return_time_ + Lane(0.4));
    at.where = at.where && returns_ <= last_return_;
    const Mask ends = at.where && at.number >= last_return_ &&
                      distance(at.point, point_, weights_, constants) < radius_;
    at.where = at.where && !ends;
    returns_ = select(ends, last_return_ + Lane(1), returns_);
    return ends;
  }

  LYAPSCAN_FN void add_beginnings(Mask begins, const Vector<T>& x, const Lane& now,
                                  Crossing<T>& at) {
    if constexpr (is_lap(kTask)) begins = begins && returns_ < last_return_;
    at.where = at.where || begins;
    assign_where(begins, at.point, x);
    at.time = select(begins, now, at.time);
    if constexpr (kHasPlane) {
      at.number = select(begins, returns_, at.number);
      returns_ = returns_ + truth<Lane>(begins);
    }
  }

  Lane period_;
  Vector<T> point_, normal_, weights_;
  Lane returns_, anchors_;
  Lane last_return_, return_time_, radius_, before_;
};

}  // namespace lyapscan::kernel
