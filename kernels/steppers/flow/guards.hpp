// Locating a switch or an event. The modes stay fixed during a step, so the step is smooth. One
// that takes a guard below zero is refused, and the next is aimed just past the root of the guard's
// Hermite cubic (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section
// II.6).
#pragma once

#include "kernels/model.hpp"
#include "kernels/numbers/hermite.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The shortest time that can be told from none, and the gap below which switches count as rapid, as
// shares of the time itself.
template <class T>
constexpr double kInstant = kIsDouble<T> ? 0x1p-46 : 0x1p-22;
template <class T>
constexpr double kRapidGap = kIsDouble<T> ? 0x1p-28 : 0x1p-17;

LYAPSCAN_TRAIT int kGuardValues = 2 * Model::kGuards;  // their values, and then their rates

template <class T>
class Guards {
 public:
  using Lane = LaneOf<T>;
  using Mask = MaskOf<T>;

  Lane aim;           // the next step should be no longer
  Lane cause, speed;  // the guard that a step has crossed, and its rate

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    const SwitchRows& rows = cells.record.segment.switches;
    aim = cells.load(rows.aim);
    patience_ = cells.load(rows.patience);
    since_ = cells.load(rows.since);
    rapid_ = cells.load(rows.rapid);
    wall_ = cells.load(rows.wall);
    overshoot_ = cells.load(rows.overshoot);
    count_ = Lane(0);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    SwitchRows& rows = cells.record.segment.switches;
    cells.store(rows.aim, aim);
    cells.store(rows.patience, patience_);
    cells.store(rows.since, since_);
    cells.store(rows.rapid, rapid_);
    cells.store(rows.wall, wall_);
    cells.store(rows.overshoot, overshoot_);
    cells.add(rows.count, count_);
  }

  [[nodiscard]] LYAPSCAN_FN Mask chatters() const { return rapid_ > Lane(kMostRapidSwitches); }
  LYAPSCAN_FN void give_up(const Mask& where) {
    rapid_ = select(where, Lane(kMostRapidSwitches + 1), rapid_);
  }

  // Takes the guards afresh, after anything but a step has changed the state or the modes.
  LYAPSCAN_FN void restart_where(const Mask& where, const Extended<T>& x,
                                 const Constants<T>& constants, const Lane& time,
                                 RangeFlag<T>& flag) {
    evaluate(x, constants, time, flag);
    take_end(where);
  }

  // The same after a crossing. An event is found a little beyond its surface. If it has stopped or
  // reversed the approach, then the surface is a wall, and the orbit must come back out of it.
  LYAPSCAN_RARE void restart_after_crossing(Mask where, Mask is_inside_event, const Extended<T>& x,
                                            const Constants<T>& constants, Lane time,
                                            RangeFlag<T>& flag) {
    constexpr double kStopped = 0x1p-20;  // of the speed of arrival
    const Lane overshoot = abs(value_of(cause, 0));
    restart_where(where, x, constants, time, flag);
    const Mask is_wall = is_inside_event && abs(value_of(cause, 0)) <= overshoot + overshoot &&
                         value_of(cause, kGuards) <= abs(speed) * Lane(kStopped);
    wall_ = select(where, select(is_wall, cause + Lane(1), Lane(0)), wall_);
    overshoot_ = select(where, overshoot, overshoot_);
  }

  // Looks at an accurate step that ends at `x`. Takes the lanes that must aim again out of `taken`,
  // and returns those that end on a surface. `clock` is the size of the time.
  LYAPSCAN_FN Mask examine(Mask& taken, const Extended<T>& x, const Constants<T>& constants,
                           const Lane& time, const Lane& h, const Lane& clock,
                           const Lane& tolerance, RangeFlag<T>& flag) {
    evaluate(x, constants, time, flag);
    Lane root = infinity<Lane>(), bottom = infinity<Lane>();
    cause = speed = Lane(1);
    LYAPSCAN_ROLLED for (int j = 0; j < kGuards; ++j) {
      const Mask dips = start_[kGuards + j] < Lane(0) && end_[kGuards + j] > Lane(0);
      if (any(taken && (dips || end_[j] < Lane(0)))) search(j, taken && dips, h, root, bottom);
    }

    const auto slack = [&](const Lane& step) {
      return fma(step * tolerance, Lane(0x1p-8), clock * Lane(kInstant<T>)) * patience_;
    };
    const Mask arrives = root <= Lane(1) && (Lane(1) - root) * h <= slack(h);
    const Mask refused =
        taken && ((Lane(1) - bottom) * h > slack(h) || (root <= Lane(1) && !arrives));
    const Lane first = min(root, bottom) * h;
    // A guard that moves by less than its rounding needs more and more slack.
    patience_ =
        select(refused, patience_ * Lane(4), select(taken && !is_finite(aim), Lane(1), patience_));
    aim =
        select(refused, fma(slack(first), Lane(0.5), first), select(taken, infinity<Lane>(), aim));
    taken = taken && !refused;
    return taken && arrives;
  }

  LYAPSCAN_FN void accept(const Mask& taken, const Mask& switches, const Lane& h,
                          const Lane& clock) {
    take_end(taken);
    since_ = select(taken, since_ + h, since_);
    const Lane rapid = select(since_ < clock * Lane(kRapidGap<T>), rapid_ + Lane(1), Lane(0));
    rapid_ = select(switches, rapid, rapid_);
    since_ = select(switches, Lane(0), since_);
    patience_ = select(switches, Lane(1), patience_);
    count_ = count_ + truth<Lane>(switches);
    // A bounce that is lower than the overshoot never gets back to the surface, and the orbit would
    // sink through the wall. The impacts have then piled up.
    const Mask watches = taken && !switches && wall_ != Lane(0);
    if (any(watches)) give_up(watches && value_of(wall_ - Lane(1), 0) > Lane(4) * overshoot_);
  }

 private:
  static constexpr Length kGuards = Model::kGuards;

  LYAPSCAN_FN void evaluate(const Extended<T>& x, const Constants<T>& constants, const Lane& time,
                            RangeFlag<T>& flag) {
    const auto values = Model::guards(x, constants, widen<T>(time), flag);
    LYAPSCAN_UNROLL for (int j = 0; j < 2 * kGuards; ++j) end_[j] = narrow(values[j]);
  }

  // The value of each lane's own guard, at the start of the next step. `offset` is kGuards for its
  // rate.
  [[nodiscard]] LYAPSCAN_FN Lane value_of(const Lane& guard, int offset) const {
    Lane value = Lane(0);
    LYAPSCAN_ROLLED for (int j = 0; j < kGuards; ++j) value =
        select(guard == Lane(j), start_[offset + j], value);
    return value;
  }

  LYAPSCAN_FN void take_end(const Mask& where) {
    LYAPSCAN_UNROLL for (int j = 0; j < 2 * kGuards; ++j) start_[j] =
        select(where, end_[j], start_[j]);
  }

  // A guard that dips close to zero may cross it twice, so the step must end at the bottom.
  LYAPSCAN_RARE void search(int j, Mask dips, Lane h, Lane& root, Lane& bottom) {
    constexpr double kClose = 0.25;  // of the dip's depth, of which the cubic misses far less
    const HermiteCubic<Lane> guard(start_[j], start_[kGuards + j], end_[j], end_[kGuards + j], h);
    const Mask leaves = end_[j] < Lane(0);
    const Lane turn = guard.turning_point();
    const Lane least = guard(turn);
    const Mask grazes = dips && !leaves && least < (min(start_[j], end_[j]) - least) * Lane(kClose);
    bottom = select(grazes, min(turn, bottom), bottom);

    // One may begin below zero: after another that it nearly tied with, or after sliding has
    // drifted. In the second case it is rising, and nothing has been crossed.
    const Lane own = select(start_[j] < Lane(0), Lane(0), guard.falling_root());
    const Mask first = leaves && own < root;
    root = select(first, own, root);
    cause = select(first, Lane(j), cause);
    speed = select(first, select(end_[kGuards + j] < Lane(0), end_[kGuards + j], -infinity<Lane>()),
                   speed);
  }

  List<Lane, kGuardValues> start_, end_;
  Lane patience_, since_, rapid_, count_, wall_, overshoot_;
};

}  // namespace lyapscan::kernel
