// Takes a flow towards the end of a round, each lane with its own step size.
#pragma once

#include "kernels/flow/runge_kutta.hpp"

namespace lyapscan::kernel {

// A launch makes this many attempts at most; cells that need more stay busy for another.
constexpr int kAttemptsPerLaunch = 1024;

// Says whether a cell goes on. One that falls behind its share of `max_steps` is given up at once.
LYAPSCAN_RARE void park(const Cell& cell, bool unfinished, double elapsed) {
  constexpr double kGrace = 2e4;
  const Plan& plan = cell.launch.plan;
  const Round& round = cell.launch.round;
  const double before = round.resumed != 0 ? cell[kWork.time_left] : round.length;
  const double left = unfinished ? before - elapsed : 0;
  const double share = (round.start + round.length - left) / (plan.transient + plan.duration);
  const double allowed =
      min(kGrace, plan.max_steps) + plan.max_steps * share * (Model::kAdaptive ? 1 : 2);
  cell[kWork.time_left] = left;
  cell.status() = cell[kWork.steps] > allowed    ? kSpent
                  : left > 0                     ? kBusy
                  : round.phase == Phase::kProbe ? kProbing
                                                 : kRunning;
}

// `D` numbers are integrated, the first kN of them the state. A lane that has finished is left
// untouched, so its bits do not depend on how long its neighbours take.
template <class T, int D>
struct Integrator {
  using Lane = LaneOf<T>;
  using Mask = decltype(T() < T());

  const Cells<T>& cells;
  Constants<T> constants;
  Array<T, D> z;
  Trial<T, D> trial;
  Lane step, span, origin, elapsed = Lane(0), attempts = Lane(0);
  Alarm<T> alarm;

  LYAPSCAN_FN explicit Integrator(const Cells<T>& of) : cells(of), constants(of.constants()) {
    const Round& round = cells.launch.round;
    const bool resumed = round.resumed != 0;
    const Vector<T> x = cells.vector(resumed ? kWork.cursor : kWork.state);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) z[i] = x[i];
    step = cells.load_lane(resumed ? kWork.cursor_step : kWork.step);
    span = resumed ? cells.load_lane(kWork.time_left) : Lane(round.length);
    origin = Lane(round.start) + (Lane(round.length) - span);
  }

  template <int N>
  static LYAPSCAN_FN Vector<T> state_of(const Array<T, N>& all) {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = all[i];
    return x;
  }

  LYAPSCAN_FN Mask stalled() const { return !(step > Lane(cells.launch.round.length * kStall)); }
  LYAPSCAN_FN Mask active() const { return elapsed < span && !stalled() && !alarm.raised(); }

  // The state at fraction `s` of a step of length `h` that is about to be accepted.
  LYAPSCAN_FN Vector<T> between(const T& h, const T& s) const {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = Cubic<T>(trial, z, h, i)(s);
    Model::wrap(x, constants);
    return x;
  }

  // `evaluate(point, time, rates, alarm)`; `extra_error()` covers all but the state; `on_step(ok,
  // h)` sees a step before it is accepted; `on_burst(mask)` may change what follows the state in
  // `z`.
  template <class Evaluate, class Error, class OnStep, class OnBurst>
  LYAPSCAN_FN void run(int burst, const Evaluate& evaluate, const Error& extra_error,
                       const OnStep& on_step, const OnBurst& on_burst) {
    const Plan& plan = cells.launch.plan;
    const StateControl<T> control(cells);
    const RangeGuard<T> guard(cells.vector(kWork.state));
    for (int done = 0; done < kAttemptsPerLaunch && any(active()); done += burst) {
      const Mask started = active();
      Alarm<T> first;
      evaluate(z, widen<T>(origin + elapsed), trial.rates[0], first);
      alarm.raise_if(started && first.raised());
      _Pragma("GCC unroll 1") for (int s = 0; s < burst; ++s) {
        const Mask going = active();
        const Mask last = step >= span - elapsed;
        const Lane h = select(last, span - elapsed, step);
        Alarm<T> tentative;
        attempt(trial, z, origin + elapsed, h,
                [&](const Array<T, D>& point, const T& time, Array<T, D>& rates) {
                  evaluate(point, time, rates, tentative);
                });
        const Lane error =
            narrow(control.error(trial, z) + extra_error()) * h * Lane(1 / plan.tolerance);
        const Mask ok = going && error <= Lane(1);
        alarm.raise_if(ok && tentative.raised());
        on_step(ok, h);
        accept(ok);
        attempts = attempts + truth<Lane>(going);
        elapsed = select(ok, select(last, span, elapsed + h), elapsed);
        step = select(going && !(ok && last), next_step(h, error, plan), step);
      }
      on_burst(started);
      guard.check(state_of(z), alarm);
    }
    store();
  }

 private:
  LYAPSCAN_FN void accept(const Mask& ok) {
    Vector<T> x = state_of(trial.end);
    Model::wrap(x, constants);
    LYAPSCAN_UNROLL for (int i = 0; i < D; ++i) {
      z[i] = select(ok, i < kN ? x[i < kN ? i : 0] : trial.end[i], z[i]);
      trial.rates[0][i] = select(ok, trial.rates[6][i], trial.rates[0][i]);
    }
  }

  LYAPSCAN_FN void store() const {
    cells.store(kWork.cursor, state_of(z));
    cells.store_lane(kWork.cursor_step, step);
    cells.store_lane(kWork.steps, attempts, true);
    const auto unfinished = to_lanes(truth<Lane>(elapsed < span));
    const auto times = to_lanes(elapsed);
    for (int lane = 0; lane < cells.kLanes; ++lane) {
      if (lane < cells.count) park(cells[lane], unfinished[lane] != 0, times[lane]);
    }
    cells.mark(stalled(), kStalled);
    cells.mark(alarm.raised(), kAlarmed);
  }
};

}  // namespace lyapscan::kernel
