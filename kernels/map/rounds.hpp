// The hot loops of a map.
#pragma once

#include "kernels/cell/tangent.hpp"

namespace lyapscan::kernel {

// Steps between checks of range. The safe range leaves room for a factor of 2^64 a step in double
// precision and 2^32 in single.
template <class T>
constexpr int kBurst = kIsDouble<T> ? 8 : 2;

// Returns closer than this are rounding noise.
template <class T>
constexpr double kReturnNoise = kIsDouble<T> ? 1e-14 : 1e-7;

// Calls `step(s)` for s from 0 to `steps`, and `check()` after every burst.
template <class T, class Step, class Check>
LYAPSCAN_FN void in_bursts(int steps, const Step& step, const Check& check) {
  for (int s = 0; s < steps;) {
    _Pragma("GCC unroll 1") for (const int end = min(steps, s + kBurst<T>); s < end; ++s) step(s);
    check();
  }
}

// Where a round has got to.
template <class T>
struct Orbit {
  Constants<T> constants;
  Vector<T> x;
  T time;
  RangeGuard<T> guard;
  Alarm<T> alarm;

  LYAPSCAN_FN explicit Orbit(const Cells<T>& cells)
      : constants(cells.constants()),
        x(cells.vector(kWork.state)),
        time(cells.launch.round.start),
        guard(x) {}

  LYAPSCAN_FN void move_to(const Vector<T>& next) {
    x = next;
    Model::wrap(x, constants);
    if constexpr (Model::kForced) time = time + T(1);
  }
  LYAPSCAN_FN void check() { guard.check(x, alarm); }
  LYAPSCAN_FN void expect_populations(const Vector<T>& values) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if (is_positive(i)) alarm.expect_not_negative(values[i]);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    cells.store(kWork.cursor, x);
    cells.store_lane(kWork.steps, LaneOf<T>(cells.launch.round.length), true);
    cells.mark(alarm.raised(), kAlarmed);
  }
};

template <class T>
LYAPSCAN_FN void push_tangent(Tangent<T>& tangent, const Jacobian<T>& jacobian,
                              const Constants<T>& constants) {
  LYAPSCAN_UNROLL for (int k = 0; k < kN - 1; ++k) {
    tangent.frame[k] = tangent.push(k, tangent.frame[k], jacobian, constants);
  }
  tangent.separate();
  T& volume = tangent.stretch[kN - 1];
  if constexpr (Model::kHasVolume) {
    volume = volume * Model::volume(jacobian, constants);
  } else {
    volume = volume * determinant(Model::expand(jacobian, constants));
  }
}

// Iterates the state alone, and notes after how many steps it comes closest to where it began.
template <class T>
LYAPSCAN_FN void watch(const Cells<T>& cells) {
  using Lane = LaneOf<T>;
  const int max_period = cells.launch.plan.max_period;
  const Vector<T> weights = reciprocals(cells.vector(kWork.scale));
  Orbit<T> orbit(cells);
  const Vector<T> anchor = orbit.x;
  Vector<T> level = filled<kN>(T(0));
  BestReturn<Lane> best = {Lane(0), cells.load_lane(kWork.tolerance)};
  in_bursts<T>(
      int(cells.launch.round.length),
      [&](int s) {
        orbit.move_to(Model::evaluate(orbit.x, orbit.constants, orbit.time, orbit.alarm));
        orbit.expect_populations(orbit.x);
        const Lane gap = distance(orbit.x, anchor, weights, orbit.constants);
        if (any(gap < best.threshold) && s < max_period)
          best.offer(gap, Lane(s + 1), Lane(kReturnNoise<T>));
      },
      [&] {
        orbit.check();
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = max(abs(orbit.x[i]), level[i]);
      });
  cells.store(kWork.level, level);
  cells.store_lane(kWork.lag, best.lag);
  orbit.store(cells);
}

// Iterates the state with its tangent frame and statistics.
template <class T>
LYAPSCAN_FN void measure(const Cells<T>& cells) {
  Orbit<T> orbit(cells);
  Tangent<T> tangent(cells);
  Vector<T> low = cells.vector(kWork.low);
  Vector<T> high = cells.vector(kWork.high);
  Vector<T> sum = filled<kN>(T(0));
  in_bursts<T>(
      int(cells.launch.round.length),
      [&](int) {
        Jacobian<T> jacobian;
        orbit.move_to(
            Model::linearise(orbit.x, orbit.constants, orbit.time, orbit.alarm, jacobian));
        push_tangent(tangent, jacobian, orbit.constants);
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
          sum[i] = sum[i] + orbit.x[i];
          low[i] = min(orbit.x[i], low[i]);
          high[i] = max(orbit.x[i], high[i]);
        }
      },
      [&] {
        tangent.rescale(orbit.alarm);
        orbit.check();
      });
  orbit.expect_populations(low);
  cells.store(kWork.low, low);
  cells.store(kWork.high, high);
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i)
      cells.store_lane(kWork.sum + i, narrow(sum[i]), true);
  tangent.store(cells);
  orbit.store(cells);
}

}  // namespace lyapscan::kernel
