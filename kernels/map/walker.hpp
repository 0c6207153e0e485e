// One orbit of a map, followed step by step for the decisions that are made cell by cell.
#pragma once

#include "kernels/cell/limits.hpp"
#include "kernels/cell/multipliers.hpp"
#include "kernels/cell/verdict.hpp"

namespace lyapscan::kernel {

template <class T>
struct Walker {
  const Cells<T>& one;
  Vector<T> x;
  double time;
  bool failed = false;

  LYAPSCAN_FN Vector<T> level() const { return filled<kN>(T(0)); }

  // Goes to the next point of the orbit and returns the derivative of that move.
  LYAPSCAN_COLD Matrix<T> hop() {
    const Local<T> here = local(one, x, time);
    x = here.value;
    if constexpr (Model::kAngles != 0) Model::wrap(x, stored_constants(one));
    time += 1;
    failed = failed || here.alarmed;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      failed = failed || !is_finite(x[i]) || (is_positive(i) && x[i] < T(0));
    }
    return here.slope;
  }

  LYAPSCAN_COLD Lap survey(int period) {
    Monodromy<> monodromy(one[0]);
    Lap lap = {{}, 0, double(period), ~U64(0)};
    clear_statistics(one[0]);
    LYAPSCAN_ROLLED for (int step = 0; step < period; ++step) {
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        const double value = to_double(x[i]);
        add_to_statistics(one[0], i, value, value);
        if (x[i] != T(0)) lap.absent &= ~(U64(1) << i);
      }
      monodromy.append(hop());
    }
    lap.exponents = monodromy.log_moduli();
    lap.margin = -lap.exponents[0];
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      one[0].report(kResult.mean + i, one[0].result(kResult.mean + i) / period);
      lap.exponents[i] /= period;
    }
    return lap;
  }

  // Writes the final state and the kept points of an orbit that stays on this cycle.
  LYAPSCAN_COLD void report_cycle(int period) {
    const Cell cell = one[0];
    const Plan& plan = cell.launch.plan;
    const U64 ahead = U64(plan.transient + plan.duration - time);
    LYAPSCAN_ROLLED for (int step = 0; step < period; ++step) {
      const int before_end = int((ahead + period - step) % period);
      if (before_end == 0) report_vector(cell, kResult.last, x);
      LYAPSCAN_ROLLED for (int s = plan.keep - 1 - before_end; s >= 0 && plan.trace == 0;
                           s -= period) {
        report_vector(cell, kResult.orbit + s * kN, x);
      }
      if (step + 1 < period) hop();
    }
  }
};

// A map's walkers need no preparation.
template <class T>
LYAPSCAN_FN bool set_out(const Cells<T>&, int, double&) {
  return true;
}

// Repeats the round one step at a time if its points are to be kept, or to find what alarmed it.
template <class T>
LYAPSCAN_CALLED void retrace(const Cells<T>& one) {
  const Cell cell = one[0];
  const Plan& plan = one.launch.plan;
  const Round& round = one.launch.round;
  const double end = round.start + round.length;
  const double first_kept = plan.transient + plan.duration - plan.keep + 1;
  const bool alarmed = cell.status() == kAlarmed;
  if (!alarmed && end < first_kept) return;

  Aside<Walker<T>> walker = aside(Walker<T>{one, one.vector(kWork.state), round.start});
  const RangeGuard<T> guard(walker.x);
  while (walker.time < end) {
    if (alarmed) {
      const Local<T> here = local(one, walker.x, walker.time);
      if (here.alarmed || (!Traits<T>::kWide && !here.finite())) break;
      if (!all_finite(here.value) || (round.phase != Phase::kTransient && !here.finite())) {
        return give_up(cell, why_undefined(one, walker.x, walker.time));
      }
    }
    walker.hop();
    if (alarmed) {
      if (walker.failed) return give_up(cell, Regime::kLeftDomain);
      LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
        if (to_big(walker.x[i]).exponent > kSafeExponent<T>) {
          return give_up(cell, Regime::kDiverged);
        }
      }
      Alarm<T> alarm;
      guard.check(walker.x, alarm);
      if (alarm.raised()) break;
    }
    if (walker.time >= first_kept) {
      report_vector(cell, kResult.orbit + int(walker.time - first_kept) * kN, walker.x);
    }
  }
  if (!alarmed) return;
  if constexpr (Traits<T>::kWide) {
    give_up(cell, Regime::kCollapsed);
  } else {
    cell.status() = kTooWide;
  }
}

// Kept points of a map are written in order.
LYAPSCAN_FN void order_kept_points(const Cell&) {}

}  // namespace lyapscan::kernel
