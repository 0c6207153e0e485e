// The points on the section, which are all of a map's and the spikes of a flow. They are kept, and
// compared with the first, in the variables and the delayed terms. Newton's method would need a
// matrix as large as the past squared, so a cycle must be seen to close after every lap.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"

namespace lyapscan::kernel {

template <class T>
class SectionReturns : public Observer {
 public:
  template <class Stepper>
  LYAPSCAN_FN void load(const Cells<T>& cells, Stepper& stepper) {
    const SectionReturnRows& rows = cells.record.matrix_free.returns;
    cells.load(rows.anchor, anchor_);
    const Vector<T> scales = cells.load(rows.scale);
    const Delayed<T> of_past = Model::delayed_of(scales, stepper.constants);
    LYAPSCAN_UNROLL for (int i = 0; i < kN + kDelays; ++i) {
      const T scale = i < kN ? scales[i] : of_past[i - kN];
      scales_[i] = select(scale == T(0), T(1), scale);
    }
    trough_ = cells.load(rows.trough);
    least_rise_ = cells.load(rows.least_rise);
    keeps_from_ = cells.load(cells.record.kept.from);
    final_time_ = cells.load(cells.record.matrix_free.final_time);
    radius_ = cells.load(rows.radius);
    points_ = cells.load(rows.points);
    lag_ = cells.load(rows.lag);
    laps_ = cells.load(rows.laps);
    gap_ = cells.load(rows.gap);
    first_time_ = cells.load(rows.first_time);
    latest_time_ = cells.load(rows.latest_time);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    const Lane& index = step.stepper.index;
    if constexpr (Model::kContinuous) {
      if (plan.trace != 0) {
        keep_samples(cells, step, (index - Lane(1)) * step.h, step.valid, plan.transient,
                     plan.duration / plan.keep);
      }
      note_final_state(cells, step);
      see_spike(cells, step);
    } else {
      if (plan.keep > 0 && any(index >= keeps_from_))
        keep_points(cells, truth<Lane>(step.valid && index >= keeps_from_), step.state);
      if (any(radius_ > Lane(0)))
        compare(radius_ > Lane(0), step.state, step.delayed[0], index, step);
    }
  }

  template <class Stepper>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Stepper& /*stepper*/) const {
    SectionReturnRows& rows = cells.record.matrix_free.returns;
    LYAPSCAN_ROLLED for (int i = 0; i < kN + kDelays; ++i) cells.store(rows.anchor[i], anchor_[i]);
    cells.store(rows.trough, trough_);
    cells.store(rows.points, points_);
    cells.store(rows.lag, lag_);
    cells.store(rows.laps, laps_);
    cells.store(rows.gap, gap_);
    cells.store(rows.first_time, first_time_);
    cells.store(rows.latest_time, latest_time_);
  }

 private:
  using Lane = LaneOf<T>;

  // The unit of distances in entry i. A map's population may be of any size at the anchor.
  [[nodiscard]] LYAPSCAN_FN T unit(int i) const {
    return Model::kContinuous ? scales_[i] : scales_[i] + abs(anchor_[i]);
  }

  template <class Step>
  LYAPSCAN_FN void see_spike(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    const int i = plan.spike_variable;
    trough_ = min(step.stepper.from[i], trough_);
    auto peaks = step.stepper.from_rate[i] > T(0) && step.end_rate(i) <= T(0);
    if (!any(peaks)) return;
    const T share = step.cubic(i).turning_point(), top = step.cubic(i)(share);
    peaks = peaks && top - trough_ > least_rise_;
    if (plan.has_threshold != 0)
      peaks = peaks && trough_ < T(plan.spike_threshold) && top >= T(plan.spike_threshold);
    if (!any(peaks)) return;
    trough_ = select(peaks, top, trough_);

    const Vector<T> point = step.state_at(share);
    if (plan.keep > 0 && plan.trace == 0)
      keep_points(cells, truth<Lane>(peaks && step.stepper.index >= keeps_from_), point);
    // On the parabola through those of the stages. At a delay of 0 these have only order 2.
    Delayed<T> delayed = Model::delayed_of(point, step.constants());
    LYAPSCAN_ROLLED for (int j = 0; j < kDelays; ++j) {
      if (step.stepper.past.half_steps[j] == 0) continue;
      const T first = step.delayed[1][j] - step.delayed[0][j];
      const T bend = step.delayed[2][j] - step.delayed[1][j] - first;
      delayed[j] = fma(share, fma(bend, share + share - T(1), first + first), step.delayed[0][j]);
    }
    compare(peaks && radius_ > Lane(0), point, delayed,
            step.stepper.index - Lane(1) + narrow(share), step);
  }

  template <class Step>
  LYAPSCAN_FN void compare(const MaskOf<T>& where, const Vector<T>& point,
                           const Delayed<T>& delayed, const Lane& time, const Step& step) {
    const auto first = where && points_ == Lane(0);
    const Lane number = points_;
    points_ = points_ + truth<Lane>(where);
    if (any(first)) {
      LYAPSCAN_ROLLED for (int i = 0; i < kN + kDelays; ++i) {
        anchor_[i] = select(first, i < kN ? point[i] : delayed[i - kN], anchor_[i]);
      }
      first_time_ = select(first, time, first_time_);
    }
    // The first variable alone rules out most points.
    const auto may_return =
        where && !first && (lag_ == Lane(0) || number == lag_ * (laps_ + Lane(1)));
    const auto is_near = abs(point[0] - anchor_[0]) < widen<T>(radius_) * unit(0);
    if (!any(is_angle(0) ? may_return : may_return && is_near)) return;
    Vector<T> difference;
    LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) difference[i] = point[i] - anchor_[i];
    Model::centre(difference, step.constants());
    Lane gap = Lane(0);
    LYAPSCAN_ROLLED for (int i = 0; i < kN + kDelays; ++i) {
      const T own = i < kN ? difference[i] : delayed[i - kN] - anchor_[i];
      gap = max(narrow(abs(own) / unit(i)), gap);
    }
    const auto returns = may_return && gap < radius_;
    lag_ = select(returns && lag_ == Lane(0), number, lag_);
    laps_ = laps_ + truth<Lane>(returns);
    gap_ = select(returns, max(gap, gap_), gap_);
    latest_time_ = select(returns, time, latest_time_);
  }

  // A flow's last segment may end a few steps after the run does.
  template <class Step>
  LYAPSCAN_FN void note_final_state(const Cells<T>& cells, const Step& step) const {
    const Lane share = final_time_ - (step.stepper.index - Lane(1));
    const auto due = share > Lane(0) && share <= Lane(1);
    if (!any(due)) return;
    Cells<T> some = cells;
    some.active &= lanes_where<Lane>(due);
    some.store(cells.record.matrix_free.final_state, step.state_at(widen<T>(share)));
  }

  Extended<T> anchor_, scales_;
  T trough_, least_rise_;
  Lane keeps_from_, final_time_, radius_, points_, lag_, laps_, gap_, first_time_, latest_time_;
};

}  // namespace lyapscan::kernel
