// Close returns (Lathrop and Kostelich, Phys. Rev. A 40, 1989): the lag p at which the points x_k
// on the section bring |x_p - x_0| nearest to zero. It suggests a cycle for Newton's method.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

struct RecurrenceRows {
  StoredVector anchor;  // x_0
  Slot lag;             // 0 for none
  Slot threshold;       // the distance that would beat it
  Slot close_enough;    // the first threshold

  // Flows.
  Slot anchor_time, lag_time;  // of x_0, and from there to x_p
  StoredVector latest;         // the orbit at its last return that repeats x_0
  Slot latest_time;
  ModeRows latest_modes;
};

LYAPSCAN_TRAIT bool kHasStride = Model::kForced && !Model::kFlow;

// The distance to x_0, where it may be below a threshold.
template <class T>
struct ReturnDistance {
  Vector<T> anchor, weights;
  LaneOf<T> stride;  // the period of a map's forcing

  LYAPSCAN_FN void load(const Cells<T>& cells, const StoredVector& from) {
    cells.load(from, anchor);
    assign(weights, reciprocals(cells.load(cells.record.units.scale)));
    if LYAPSCAN_CONSTEXPR (kHasStride)
      stride = max(cells.load(cells.record.forcing.period), LaneOf<T>(1));
  }

  // A map's cycle must repeat its forcing too.
  [[nodiscard]] LYAPSCAN_FN MaskOf<T> is_in_phase(const LaneOf<T>& lag) const {
    if LYAPSCAN_CONSTEXPR (kHasStride) return divides(stride, lag);
    return LaneOf<T>(0) == LaneOf<T>(0);
  }

  // The first variable alone rules out most points.
  [[nodiscard]] LYAPSCAN_FN bool may_be_within(const LaneOf<T>& threshold,
                                               const Vector<T>& x) const {
    return is_angle(0) || any(narrow(abs(x[0] - anchor[0]) * weights[0]) < threshold);
  }

  [[nodiscard]] LYAPSCAN_FN LaneOf<T> of(const Vector<T>& x, const Constants<T>& constants) const {
    return distance(x, anchor, weights, constants);
  }
};

template <class T>
class Recurrence : public Observer {
 public:
  template <class Tangent>
  LYAPSCAN_FN void load(const Cells<T>& cells, Tangent& /*tangent*/) {
    const RecurrenceRows& rows = cells.record.recurrence;
    distance_.load(cells, rows.anchor);
    lag_ = cells.load(rows.lag);
    threshold_ = cells.load(rows.threshold);
    if constexpr (Model::kFlow) {
      cells.load(rows.latest, latest_);
      latest_time_ = cells.load(rows.latest_time);
      close_enough_ = cells.load(rows.close_enough);
      anchor_time_ = cells.load(rows.anchor_time);
      lag_time_ = cells.load(rows.lag_time);
      LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k) modes_[k] =
          cells.load(rows.latest_modes[k]);
    }
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    // Distances below that of interpolation or rounding are all as good as each other.
    constexpr double kNoise = Model::kFlow ? 1e-5 : kIsDouble<T> ? 1e-14 : 1e-7;
    step.at_section([&](const Crossing<T>& at) {
      if constexpr (Model::kFlow) {
        start_afresh(at.where && at.number == Lane(0), at);
      } else if (__builtin_expect(!distance_.may_be_within(threshold_, at.point), 1)) {
        return;
      }
      const Lane gap = distance_.of(at.point, step.stepper.constants);
      const auto better = at.where && gap < threshold_ && at.number > Lane(0) &&
                          distance_.is_in_phase(at.number) &&
                          at.number <= Lane(cells.launch.plan.max_period);
      lag_ = select(better, at.number, lag_);
      threshold_ = select(better, fma(gap, Lane(kClearlyCloser), Lane(-kNoise)), threshold_);
      if constexpr (Model::kFlow) {
        lag_time_ = select(better, at.time - anchor_time_, lag_time_);
        note_latest(at.where && gap < Lane(kLastReach) && divides(lag_, at.number), at, step);
      }
    });
  }

  template <class Tangent>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Tangent& /*tangent*/) const {
    RecurrenceRows& rows = cells.record.recurrence;
    cells.store(rows.lag, lag_);
    cells.store(rows.threshold, threshold_);
    if constexpr (Model::kFlow) {
      cells.store(rows.anchor, distance_.anchor);
      cells.store(rows.latest, latest_);
      cells.store(rows.latest_time, latest_time_);
      cells.store(rows.anchor_time, anchor_time_);
      cells.store(rows.lag_time, lag_time_);
      LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k)
          cells.store(rows.latest_modes[k], modes_[k]);
    }
  }

 private:
  using Lane = LaneOf<T>;

  LYAPSCAN_FN void start_afresh(const MaskOf<T>& where, const Crossing<T>& at) {
    assign_where(where, distance_.anchor, at.point);
    anchor_time_ = select(where, at.time, anchor_time_);
    lag_ = select(where, Lane(0), lag_);
    threshold_ = select(where, close_enough_, threshold_);
  }

  // The start of the step is more accurate than the crossing, but may be on a switch.
  template <class Step>
  LYAPSCAN_FN void note_latest(const MaskOf<T>& where, const Crossing<T>& at, const Step& step) {
    assign_where(where, latest_, kHybrid ? at.point : step.state);
    latest_time_ = select(where, kHybrid ? at.time : step.stepper.now(), latest_time_);
    LYAPSCAN_UNROLL for (int k = 0; k < Model::kModes; ++k) modes_[k] =
        select(where, narrow(step.stepper.constants[k]), modes_[k]);
  }

  ReturnDistance<T> distance_;
  Vector<T> latest_;
  Lane lag_, threshold_, close_enough_, anchor_time_, lag_time_, latest_time_;
  List<Lane, Model::kModes> modes_;
};

}  // namespace lyapscan::kernel
