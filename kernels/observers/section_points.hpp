// Finds the points on a matrix-free orbit's section, keeps them, and has them compared. They are
// all the points of a map, and the spikes of a flow. A spike is a maximum, which may be the corner
// at a switch or a jump. The spikes of an angle that goes round are its whole turns.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/kept_points.hpp"
#include "kernels/observers/observer.hpp"
#include "kernels/observers/section_returns.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/record/record.hpp"

namespace lyapscan::kernel {

template <class T>
class SectionPoints : public Observer {
 public:
  template <class Streams>
  LYAPSCAN_FN void load(const Cells<T>& cells, Streams& /*streams*/) {
    const Record& record = cells.record;
    const SpikeWatchRows& rows = record.matrix_free.spikes;
    returns_.load(cells);
    keeps_from_ = cells.load(record.kept.from);
    keeps_periods_ = Model::kForced && cells.launch.plan.keep_at_forcing != 0;
    period_ = keeps_periods_ ? cells.load(record.forcing.period) : Lane(0);
    cells.load(rows.last_end, last_end_);
    trough_ = cells.load(rows.trough);
    least_rise_ = cells.load(rows.least_rise);
    was_rising_ = cells.load(rows.was_rising) > Lane(0);
    turning_ = cells.load(rows.turning);
  }

  template <class Step>
  LYAPSCAN_FN void see(const Cells<T>& cells, const Step& step) {
    if constexpr (Model::kContinuous) {
      see_flow(cells, step);
    } else {
      see_map(cells, step);
    }
  }

  template <class Streams>
  LYAPSCAN_FN void store(const Cells<T>& cells, const Streams& /*streams*/) const {
    SpikeWatchRows& rows = cells.record.matrix_free.spikes;
    returns_.store(cells);
    cells.store(rows.last_end, last_end_);
    cells.store(rows.trough, trough_);
    cells.store(rows.was_rising, truth<Lane>(was_rising_));
    cells.store(rows.turning, turning_);
  }

 private:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;

  template <class Step>
  LYAPSCAN_FN void see_map(const Cells<T>& cells, const Step& step) {
    if (cells.launch.plan.keep > 0 && any(step.time >= keeps_from_)) {
      const Mask is_due = step.time >= keeps_from_ && divides(max(period_, Lane(1)), step.time);
      keep_points(cells, truth<Lane>(step.taken && is_due), step.state);
    }
    if (!any(returns_.watches())) return;
    const auto delayed = [&](int j) { return step.inputs[kN + j]; };
    returns_.compare(returns_.watches(), step.state, delayed, step.time, step.constants());
  }

  template <class Step>
  LYAPSCAN_FN void see_flow(const Cells<T>& cells, const Step& step) {
    const Plan& plan = cells.launch.plan;
    const int i = plan.spike_variable;
    if (plan.trace != 0) {
      keep_samples(cells, step, step.start, step.taken && step.start >= keeps_from_, plan.transient,
                   plan.duration / plan.keep);
    }
    if (keeps_periods_ && plan.keep > 0) keep_periods(cells, step);
    if (is_angle(i)) see_turn(cells, step, i);

    if (plan.keep == 0 && !any(returns_.watches())) return;
    const Mask has_tops = step.taken && turning_ == Lane(0);
    const T &start = step.state[i], &before = last_end_[i];
    const Mask is_corner = has_tops && (was_rising_ || start > before) &&
                           (step.start_rate(i) <= T(0) || start < before);
    if (any(is_corner)) see_corner(cells, step, is_corner);
    trough_ = select(step.taken, min(start, trough_), trough_);
    const auto top = step.top_of(i);
    const Mask turns = has_tops && top.exists;
    if (any(turns)) see_top(cells, step, turns, top);
    trough_ = select(step.taken, min(step.end(i), trough_), trough_);
    if (plan.has_threshold != 0)
      trough_ = select(step.taken && !turns, min(step.least(i), trough_), trough_);
    was_rising_ = (step.taken && step.end_rate(i) > T(0)) || (!step.taken && was_rising_);
    assign_where(step.taken, last_end_, step.wrapped_end);
  }

  // Whether a maximum of this height is a spike. If so the next trough is looked for.
  LYAPSCAN_FN Mask is_spike(const Plan& plan, Mask where, const T& top) {
    where = where && top - trough_ > least_rise_;
    if (plan.has_threshold != 0)
      where = where && trough_ < T(plan.spike_threshold) && top >= T(plan.spike_threshold);
    trough_ = select(where, top, trough_);
    return where;
  }

  template <class Step>
  LYAPSCAN_RARE void see_corner(const Cells<T>& cells, const Step& step, Mask where) {
    const int i = cells.launch.plan.spike_variable;
    Vector<T> point = step.state;
    assign_where(last_end_[i] > point[i], point, last_end_);
    note(cells, step, is_spike(cells.launch.plan, where, point[i]), point, step.start);
  }

  template <class Step>
  LYAPSCAN_RARE void see_top(const Cells<T>& cells, const Step& step, Mask where,
                             typename Step::Top top) {
    const int i = cells.launch.plan.spike_variable;
    const T share = step.summit(i, top);
    trough_ = select(where, min(step.value_at(i, top.from), trough_), trough_);
    where = is_spike(cells.launch.plan, where, step.value_at(i, share));
    note(cells, step, where, step.state_at(share), fma(narrow(share), step.h, step.start));
  }

  // An angle that swings across its cut has one spike a swing, so only one direction counts.
  template <class Step>
  LYAPSCAN_FN void see_turn(const Cells<T>& cells, const Step& step, int i) {
    const Mask wraps = step.taken && step.end(i) != step.wrapped_end[i];
    if (!any(wraps)) return;
    const Lane direction = select(step.end(i) > step.wrapped_end[i], Lane(1), Lane(-1));
    turning_ = select(wraps && turning_ == Lane(0), direction, turning_);
    const T share = step.wrapping_point(i);
    note(cells, step, wraps && direction == turning_, step.state_at(share),
         fma(narrow(share), step.h, step.start));
  }

  // The terms are compared at times spread over the longest delay. They stop short of its end,
  // where the past has a jump if an impulse comes once in each delay.
  template <class Step>
  LYAPSCAN_RARE void note(const Cells<T>& cells, const Step& step, Mask where, Vector<T> point,
                          Lane time) {
    constexpr double kShareOfDelay = 0.9381966;
    const Plan& plan = cells.launch.plan;
    if (plan.keep > 0 && plan.trace == 0)
      keep_points(cells, truth<Lane>(where && time >= keeps_from_ && period_ == Lane(0)), point);
    where = where && returns_.watches();
    if (!any(where)) return;
    auto& past = step.method.streams.past;
    const auto share_of = [](int j) { return Lane(kShareOfDelay * (j + 1) / max(+kDelays, 1)); };
    const auto delayed = [&](int j) {
      const T value = past.state_at(j, fma(share_of(j), -past.reach, time), where);
      return select(past.reach > Lane(0), value, T(0));
    };
    returns_.compare(where, point, delayed, time, step.constants());
  }

  // A period begins a little late, so that an impulse at that time has surely been given.
  template <class Step>
  LYAPSCAN_FN void keep_periods(const Cells<T>& cells, const Step& step) const {
    const Lane late = period_ * Lane(cells.launch.plan.tolerance / 16);
    const Lane end = step.method.streams.past.now;
    const Lane count = floor((end - late) / period_);
    const Mask is_due = step.taken && period_ > Lane(0) && step.start >= keeps_from_ &&
                        count > floor((step.start - late) / period_);
    if (!any(is_due)) return;
    const Lane share = (fma(count, period_, late) - step.start) / step.h;
    keep_points(cells, truth<Lane>(is_due), step.state_at(widen<T>(share)));
  }

  SectionReturns<T> returns_;
  Vector<T> last_end_;
  T trough_, least_rise_;
  Mask was_rising_;
  Lane turning_, keeps_from_;
  Lane period_;  // of the forcing if the kept points are those at its beginnings, and else 0
  bool keeps_periods_;
};

}  // namespace lyapscan::kernel
