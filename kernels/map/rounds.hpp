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

// Calls `step(s)` for every `kStride`-th s from 0 to `steps`, and `check()` after every burst.
template <class T, int kStride = 1, class Step, class Check>
LYAPSCAN_FN void in_bursts(int steps, const Step& step, const Check& check) {
  for (int s = 0; s < steps;) {
    LYAPSCAN_ROLLED for (const int end = min(steps, s + kBurst<T>); s < end; s += kStride) step(s);
    check();
  }
}

template <class T>
LYAPSCAN_FN void expect_populations(const Vector<T>& values, Alarm<T>& alarm) {
  LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
    if (is_positive(i)) alarm.expect_not_negative(values[i]);
  }
}

// Where a round has got to.
template <class T>
struct Orbit {
  HotConstants<T> constants;
  Vector<T> x;
  T time;
  RangeGuard<T> guard;
  Alarm<T> alarm;

  LYAPSCAN_FN explicit Orbit(const Cells<T>& cells)
      : constants(hot_constants(cells)),
        x(cells.vector(kWork.state)),
        time(cells.launch.round.start),
        guard(x) {}

  LYAPSCAN_FN void move_to(const Vector<T>& next) {
    x = next;
    Model::wrap(x, constants);
    if constexpr (Model::kForced) time = time + T(1);
  }
  LYAPSCAN_FN void check() { guard.check(x, alarm); }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    cells.store(kWork.cursor, x);
    cells.store_lane(kWork.steps, LaneOf<T>(cells.launch.round.length), true);
    cells.mark(alarm.raised(), kAlarmed);
  }
};

// What is measured along an orbit: the tangent frame, and the range and sum of the states.
template <class T>
struct Gauge {
  Tangent<T> tangent;
  Vector<T> low, high, sum;
  Alarm<T> alarm;

  LYAPSCAN_FN void load(const Cells<T>& cells) {
    tangent = Tangent<T>(cells);
    low = cells.vector(kWork.low);
    high = cells.vector(kWork.high);
    sum = filled<kN>(T(0));
  }

  LYAPSCAN_FN void push(const Jacobian<T>& jacobian, const HotConstants<T>& constants) {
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

  template <class... States>
  LYAPSCAN_FN void note(const States&... x) {
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      ((sum[i] = sum[i] + x[i]), ...);
      ((low[i] = min(x[i], low[i])), ...);
      ((high[i] = max(x[i], high[i])), ...);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) {
    expect_populations(low, alarm);
    cells.store(kWork.low, low);
    cells.store(kWork.high, high);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      cells.store_lane(kWork.sum + i, narrow(sum[i]), true);
    }
    tangent.store(cells);
    cells.mark(alarm.raised(), kAlarmed);
  }
};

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
        expect_populations(orbit.x, orbit.alarm);
        // The first variable alone rules out most steps.
        const bool near =
            is_angle(0) || any(narrow(abs(orbit.x[0] - anchor[0]) * weights[0]) < best.threshold);
        if (__builtin_expect(near && s < max_period, 0)) {
          best.offer(distance(orbit.x, anchor, weights, orbit.constants), Lane(s + 1),
                     Lane(kReturnNoise<T>));
        }
      },
      [&] {
        orbit.check();
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = max(abs(orbit.x[i]), level[i]);
      });
  cells.store(kWork.level, level);
  cells.store_lane(kWork.lag, best.lag);
  cells.store_lane(kWork.threshold, best.threshold);
  orbit.store(cells);
}

// Iterates the state with its tangent frame and statistics. Only the state is a long chain that
// needs interleaving; the rest goes one vector at a time, which spares registers. The statistics
// of interleaved vectors live in memory, so they take two states at a visit.
template <class T>
LYAPSCAN_FN void measure(const Cells<T>& cells) {
  constexpr int kParts = Parts<T>::kCount;
  constexpr int kStride = kParts > 1 ? 2 : 1;
  const int steps = int(cells.launch.round.length);
  Aside<Orbit<T>, kCramped> orbit = aside<kCramped>(Orbit<T>(cells));
  using Gauges = Array<Gauge<PartOf<T>>, kParts>;
  Aside<Gauges, kCramped> gauges = aside<Gauges, kCramped>();
  LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) gauges[p].load(cells.part(p));

  // Takes a step, and notes the given states once it is taken.
  const auto step = [&](const auto&... states) {
    Jacobian<T> jacobian;
    put_back<kCramped>();
    orbit.move_to(Model::linearise(orbit.x, orbit.constants, orbit.time, orbit.alarm, jacobian));
    LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) {
      put_back<kCramped>();
      gauges[p].push(part_of(jacobian, p), part_of(orbit.constants, p));
      put_back<kCramped>();
      gauges[p].note(part_of(states, p)...);
    }
  };
  in_bursts<T, kStride>(
      steps,
      [&](int s) {
        if constexpr (kStride == 1) {
          step(orbit.x);
        } else if (step(); __builtin_expect(s + 1 < steps, 1)) {
          step(Vector<T>(orbit.x), orbit.x);
        } else {
          LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) gauges[p].note(part_of(orbit.x, p));
        }
      },
      [&] {
        LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) gauges[p].tangent.rescale(gauges[p].alarm);
        orbit.check();
      });
  LYAPSCAN_UNROLL for (int p = 0; p < kParts; ++p) gauges[p].store(cells.part(p));
  orbit.store(cells);
}

}  // namespace lyapscan::kernel
