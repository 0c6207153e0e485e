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

// Where a lane is in its round, and what stays the same throughout.
template <class T>
struct Course {
  using Lane = LaneOf<T>;

  HotConstants<T> constants;
  StateControl<T> control;
  RangeGuard<T> guard;
  Lane step, span, origin, elapsed = Lane(0), attempts = Lane(0);
  Alarm<T> alarm;

  LYAPSCAN_FN explicit Course(const Cells<T>& cells)
      : constants(hot_constants(cells)), control(cells), guard(cells.vector(kWork.state)) {
    const Round& round = cells.launch.round;
    const bool resumed = round.resumed != 0;
    step = cells.load_lane(resumed ? kWork.cursor_step : kWork.step);
    span = resumed ? cells.load_lane(kWork.time_left) : Lane(round.length);
    origin = Lane(round.start) + (Lane(round.length) - span);
  }

  LYAPSCAN_FN Lane now() const { return origin + elapsed; }
};

// `D` numbers are integrated, the first kN of them the state. A lane that has finished is left
// untouched, so its bits do not depend on how long its neighbours take.
template <class T, int D>
struct Integrator {
  using Lane = LaneOf<T>;
  using Mask = decltype(T() < T());

  const Cells<T>& cells;
  Aside<Course<T>> course;
  Aside<Base<T, D>> here = aside<Base<T, D>>();
  Aside<Trial<T, D>, kCramped> trial = aside<Trial<T, D>, kCramped>();

  LYAPSCAN_FN explicit Integrator(const Cells<T>& of) : cells(of), course(aside(Course<T>(of))) {
    const Vector<T> x = cells.vector(cells.launch.round.resumed != 0 ? kWork.cursor : kWork.state);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) here.value[i] = x[i];
  }

  template <int N>
  static LYAPSCAN_FN Vector<T> state_of(const Array<T, N>& all) {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) x[i] = all[i];
    return x;
  }

  LYAPSCAN_FN Mask stalled() const {
    return !(course.step > Lane(cells.launch.round.length * kStall));
  }
  LYAPSCAN_FN Mask active() const {
    return course.elapsed < course.span && !stalled() && !course.alarm.raised();
  }

  // The state at fraction `s` of a step of length `h` that is about to be accepted.
  LYAPSCAN_FN Vector<T> between(const T& h, const T& s) const {
    Vector<T> x;
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) {
      put_back<kCramped>();
      x[i] = Cubic<T>(here, trial, h, i)(s);
    }
    Model::wrap(x, course.constants);
    return x;
  }

  // `evaluate(point, time, alarm)`; `extra_error()` covers all but the state; `on_step(ok,
  // h)` sees a step before it is accepted; `on_burst(mask)` may change what follows the state in
  // `here`.
  template <class Evaluate, class Error, class OnStep, class OnBurst>
  LYAPSCAN_FN void run(int burst, const Evaluate& evaluate, const Error& extra_error,
                       const OnStep& on_step, const OnBurst& on_burst) {
    const Plan& plan = cells.launch.plan;
    for (int done = 0; done < kAttemptsPerLaunch && any(active()); done += burst) {
      const Mask started = active();
      Alarm<T> first;
      put_back<kCramped>();
      evaluate(here, widen<T>(course.now()), first);
      put_back<kCramped>();
      course.alarm.raise_if(started && first.raised());
      LYAPSCAN_ROLLED for (int s = 0; s < burst; ++s) {
        const Mask going = active();
        const Mask last = course.step >= course.span - course.elapsed;
        const Lane h = select(last, course.span - course.elapsed, course.step);
        Alarm<T> tentative;
        attempt<kCramped>(trial, here, course.now(), h, [&](Point<T, D>& point, const T& time) {
          evaluate(point, time, tentative);
        });
        const Lane error = narrow(course.control.error(here, trial) + extra_error()) * h *
                           Lane(1 / plan.tolerance);
        const Mask ok = going && error <= Lane(1);
        course.alarm.raise_if(ok && tentative.raised());
        put_back();
        on_step(ok, h);
        put_back();
        accept(ok);
        course.attempts = course.attempts + truth<Lane>(going);
        course.elapsed = select(ok, select(last, course.span, course.elapsed + h), course.elapsed);
        course.step = select(going && !(ok && last), next_step(h, error, plan), course.step);
      }
      put_back<kCramped>();
      on_burst(started);
      put_back<kCramped>();
      course.guard.check(state_of(here.value), course.alarm);
    }
    store();
  }

 private:
  LYAPSCAN_FN void accept(const Mask& ok) {
    Vector<T> x = state_of(trial.value);
    Model::wrap(x, course.constants);
    LYAPSCAN_UNROLL for (int i = 0; i < D; ++i) {
      put_back<kCramped>();
      here.value[i] = select(ok, i < kN ? x[i < kN ? i : 0] : trial.value[i], here.value[i]);
      here.rate[i] = select(ok, trial.rate[i], here.rate[i]);
    }
  }

  LYAPSCAN_FN void store() const {
    cells.store(kWork.cursor, state_of(here.value));
    cells.store_lane(kWork.cursor_step, course.step);
    cells.store_lane(kWork.steps, course.attempts, true);
    const auto unfinished = to_lanes(truth<Lane>(course.elapsed < course.span));
    const auto times = to_lanes(course.elapsed);
    for (int lane = 0; lane < cells.kLanes; ++lane) {
      if (lane < cells.count) park(cells[lane], unfinished[lane] != 0, times[lane]);
    }
    cells.mark(stalled(), kStalled);
    cells.mark(course.alarm.raised(), kAlarmed);
  }
};

}  // namespace lyapscan::kernel
