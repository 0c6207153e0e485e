// The hot loops of a flow. Its maxima in the first variable play the part of a map's points.
#pragma once

#include "kernels/cell/tangent.hpp"
#include "kernels/flow/integrator.hpp"

namespace lyapscan::kernel {

// Attempts between checks of range. The error control keeps a step's growth modest.
constexpr int kBurst = 16;

// The maxima seen in a round, and the closest return to the first of them.
template <class T>
struct Maxima {
  using Lane = LaneOf<T>;

  Vector<T> weights, anchor, section, level;
  Lane section_time, count;
  BestReturn<Lane> best;

  LYAPSCAN_FN explicit Maxima(const Cells<T>& cells) {
    const bool resumed = cells.launch.round.resumed != 0;
    weights = reciprocals(cells.vector(kWork.scale));
    anchor = cells.vector(resumed ? kWork.anchor : kWork.state);
    section = cells.vector(resumed ? kWork.section : kWork.state);
    level = cells.vector(resumed ? kWork.level : kWork.state);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) level[i] = abs(level[i]);
    section_time = cells.load_lane(kWork.section_time);
    count = resumed ? cells.load_lane(kWork.maxima) : Lane(0);
    best = {resumed ? cells.load_lane(kWork.lag) : Lane(0),
            cells.load_lane(resumed ? kWork.threshold : kWork.tolerance)};
  }

  template <class Mask>
  LYAPSCAN_FN void see_step(const Integrator<T, kN>& flow, const Mask& ok, const Lane& h) {
    constexpr double kInterpolationNoise = 1e-5;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      level[i] = select(ok, max(abs(flow.here.value[i]), level[i]), level[i]);
    }
    const auto crossing = ok && passes_maximum(flow.here, flow.trial);
    if (!any(crossing)) return;
    const T fraction = Cubic<T>(flow.here, flow.trial, widen<T>(h), 0).turning_point();
    const Vector<T> point = flow.between(widen<T>(h), fraction);
    const Lane gap = distance(point, anchor, weights, flow.course.constants);
    const auto counts =
        crossing && count > Lane(0) && count <= Lane(flow.cells.launch.plan.max_period);
    best.offer(select(counts, gap, infinity<Lane>()), count, Lane(kInterpolationNoise));
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      anchor[i] = select(crossing && count == Lane(0), point[i], anchor[i]);
      section[i] = select(crossing, point[i], section[i]);
    }
    section_time = select(crossing, fma(narrow(fraction), h, flow.course.now()), section_time);
    count = count + truth<Lane>(crossing);
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    cells.store(kWork.anchor, anchor);
    cells.store(kWork.section, section);
    cells.store(kWork.level, level);
    cells.store_lane(kWork.section_time, section_time);
    cells.store_lane(kWork.maxima, count);
    cells.store_lane(kWork.lag, best.lag);
    cells.store_lane(kWork.threshold, best.threshold);
  }
};

// Integrates the state alone, and notes after how many maxima it comes closest to the first.
template <class T>
LYAPSCAN_FN void watch(const Cells<T>& cells) {
  Aside<Maxima<T>> maxima = aside(Maxima<T>(cells));
  Integrator<T, kN> flow(cells);
  flow.run(
      kBurst,
      [&](Point<T, kN>& point, const T& time, Alarm<T>& alarm) {
        const Vector<T> value = Model::evaluate(point.value, flow.course.constants, time, alarm);
        LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) point.rate[i] = value[i];
      },
      [] { return T(0); },
      [&](const auto& ok, const LaneOf<T>& h) { maxima.see_step(flow, ok, h); },
      [](const auto&) {});
  maxima.store(cells);
}

// Adds a point to the kept ones of each lane in `flags`, which wrap around.
template <class T>
LYAPSCAN_RARE void keep_point(const Cells<T>& cells, LaneOf<T> flags, Vector<T> point) {
  const auto wanted = to_lanes(flags);
  for (int lane = 0; lane < cells.kLanes; ++lane) {
    if (lane >= cells.count || wanted[lane] == 0) continue;
    const Cell cell = cells[lane];
    const int slot = int(U64(cell[kWork.kept]) % cells.launch.plan.keep);
    cell[kWork.kept] = cell[kWork.kept] + 1;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      if constexpr (Traits<T>::kWide) {
        const Wide<RealOf<T>> value = {to_lanes(point[i].mantissa)[lane],
                                       to_lanes(point[i].exponent)[lane]};
        cell.report(kResult.orbit + slot * kN + i, to_double(value));
      } else {
        cell.report(kResult.orbit + slot * kN + i, to_lanes(point[i])[lane]);
      }
    }
  }
}

// Keeps the maximum within a step, or the evenly spaced samples of a trace.
template <class T, int D, class Mask>
LYAPSCAN_FN void keep_from_step(const Integrator<T, D>& flow, const Mask& ok, const LaneOf<T>& h,
                                LaneOf<T>& kept) {
  using Lane = LaneOf<T>;
  const Plan& plan = flow.cells.launch.plan;
  for (Mask due = ok && passes_maximum(flow.here, flow.trial);;) {
    T fraction = Cubic<T>(flow.here, flow.trial, widen<T>(h), 0).turning_point();
    if (plan.trace != 0) {
      const Lane time = fma(kept + Lane(1), Lane(plan.duration / plan.keep), Lane(plan.transient));
      const Lane ahead = time - flow.course.now();
      due = ok && kept < Lane(plan.keep) && ahead <= fma(time, by_precision<Lane>(1e-14, 1e-6), h);
      fraction = widen<T>(min(ahead / h, Lane(1)));
    }
    if (!any(due)) return;
    keep_point(flow.cells, truth<Lane>(due), flow.between(widen<T>(h), fraction));
    kept = kept + truth<Lane>(due);
    if (plan.trace == 0) return;
  }
}

// The tangent as part of the integrated vector: the state, the frame, and the logarithm of the
// volume since the last rescaling.
template <class T>
struct Variational {
  static constexpr int kLogVolume = kN * kN;
  static constexpr int kSize = kLogVolume + 1;
  using All = Array<T, kSize>;

  Tangent<T> tangent;
  Vector<T> weights, units;

  LYAPSCAN_FN Variational(const Cells<T>& cells, All& z)
      : tangent(cells), weights(cells.vector(kWork.metric)), units(reciprocals(weights)) {
    LYAPSCAN_UNROLL for (int i = kN; i < kLogVolume; ++i) z[i] = tangent.frame[i / kN - 1][i % kN];
    z[kLogVolume] = T(0);
  }

  static LYAPSCAN_FN void evaluate(const All& z, const HotConstants<T>& constants, const T& time,
                                   All& rates, Alarm<T>& alarm) {
    Jacobian<T> jacobian;
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      Vector<T> v;
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) v[i] = z[k * kN + i];
      const Vector<T> rate = k == 0 ? Model::linearise(v, constants, time, alarm, jacobian)
                                    : Tangent<T>::push(k - 1, v, jacobian, constants);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) rates[k * kN + i] = rate[i];
      put_back<kCramped>();
    }
    rates[kLogVolume] = Model::volume(jacobian, constants);
  }

  // Each vector is held to its own length, so the exponents stay right when the state is at rest.
  LYAPSCAN_FN T error(const Trial<T, kSize>& trial, const All& z) const {
    T total = trial.error[kLogVolume];
    LYAPSCAN_UNROLL for (int k = 1; k < kN; ++k) {
      put_back<kCramped>();
      const Vector<T>& measure = Tangent<T>::is_normal(k - 1) ? units : weights;
      T error = trial.error[k * kN] * measure[0];
      T length = abs(z[k * kN]) * measure[0];
      LYAPSCAN_UNROLL for (int i = 1; i < kN; ++i) {
        error = fma(trial.error[k * kN + i], measure[i], error);
        length = fma(abs(z[k * kN + i]), measure[i], length);
      }
      total = total + error / length;
    }
    return total;
  }

  template <class Mask>
  LYAPSCAN_FN void rescale(const Mask& where, All& z, Alarm<T>& alarm) {
    Tangent<T> next = tangent;
    LYAPSCAN_UNROLL for (int i = kN; i < kLogVolume; ++i) next.frame[i / kN - 1][i % kN] = z[i];
    next.separate();
    next.rescale(alarm);
    next.bits[kN - 1] = fma(narrow(z[kLogVolume]), LaneOf<T>(kLog2E), next.bits[kN - 1]);
    z[kLogVolume] = T(0);
    LYAPSCAN_UNROLL for (int i = kN; i < kLogVolume; ++i) z[i] =
        select(where, next.frame[i / kN - 1][i % kN], z[i]);
    LYAPSCAN_UNROLL for (int k = 0; k < kN; ++k) {
      tangent.bits[k] = select(where, next.bits[k], tangent.bits[k]);
      if (k >= tangent.kFirstStretch)
        tangent.stretch[k] = select(where, next.stretch[k], tangent.stretch[k]);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells, const All& z) {
    LYAPSCAN_UNROLL for (int i = kN; i < kLogVolume; ++i) tangent.frame[i / kN - 1][i % kN] = z[i];
    tangent.store(cells);
  }
};

// The range and the integral of the state.
template <class T>
struct Statistics {
  Vector<T> low, high, sum;
  LaneOf<T> kept;

  LYAPSCAN_FN explicit Statistics(const Cells<T>& cells)
      : low(cells.vector(kWork.low)),
        high(cells.vector(kWork.high)),
        sum(filled<kN>(T(0))),
        kept(cells.load_lane(kWork.kept)) {}

  template <int D, class Mask>
  LYAPSCAN_FN void see_step(const Integrator<T, D>& flow, const Mask& ok, const LaneOf<T>& step) {
    const Launch& launch = flow.cells.launch;
    const T h = widen<T>(step);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      put_back<kCramped>();
      // The trapezoid rule with its end correction.
      const T bend = (flow.here.rate[i] - flow.trial.rate[i]) * (h * T(1. / 6));
      sum[i] = select(ok, fma(flow.here.value[i] + flow.trial.value[i] + bend, h * T(0.5), sum[i]),
                      sum[i]);
      low[i] = select(ok, min(flow.here.value[i], low[i]), low[i]);
      high[i] = select(ok, max(flow.here.value[i], high[i]), high[i]);
    }
    put_back<kCramped>();
    if (launch.plan.keep > 0 && launch.round.phase == Phase::kMeasure) {
      keep_from_step(flow, ok, step, kept);
    }
  }

  LYAPSCAN_FN void store(const Cells<T>& cells) const {
    cells.store(kWork.low, low);
    cells.store(kWork.high, high);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      cells.store_lane(kWork.sum + i, narrow(sum[i]), true);
    }
  }
};

// Integrates the state with its tangent frame and statistics.
template <class T>
LYAPSCAN_FN void measure(const Cells<T>& cells) {
  Integrator<T, Variational<T>::kSize> flow(cells);
  Aside<Variational<T>> variational = aside(Variational<T>(cells, flow.here.value));
  Aside<Statistics<T>> statistics = aside(Statistics<T>(cells));
  flow.run(
      kEliminates ? 2 : kBurst,
      [&](auto& point, const T& time, Alarm<T>& alarm) {
        Variational<T>::evaluate(point.value, flow.course.constants, time, point.rate, alarm);
      },
      [&] { return variational.error(flow.trial, flow.here.value); },
      [&](const auto& ok, const LaneOf<T>& h) { statistics.see_step(flow, ok, h); },
      [&](const auto& started) {
        variational.rescale(started, flow.here.value, flow.course.alarm);
      });
  statistics.store(cells);
  variational.store(cells, flow.here.value);
}

}  // namespace lyapscan::kernel
