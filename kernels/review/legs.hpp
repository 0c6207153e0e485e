// Asking a sweep to run a leg, and telling how it ended.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/launch.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/model.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/schedule.hpp"
#include "kernels/systems/system.hpp"

namespace lyapscan::kernel {

// A step this much shorter than its leg means that a flow cannot go on.
constexpr double kStall = 0x1p-46;

// Periods begin an instant late, so that an impulse at that time has surely been given. A lap
// starts at such a beginning.
LYAPSCAN_FN double time_to_next_period(const Cell& cell, Task task, double time) {
  if (!is_stroboscopic(cell)) return infinity<double>();
  const double period = cell.record.forcing.period;
  if (is_lap(task)) return period;
  const double since = time - Schedule{cell.plan}.end() * (kIsDouble<Scalar> ? 0x1p-40 : 0x1p-19);
  return -fma(floor(-since / period), period, since);
}

LYAPSCAN_COLD void start_leg(Cell& cell, Task task, const State& from, double time, double length,
                             int rank) {
  Leg& leg = cell.record.leg;
  leg.state = from;
  leg.start = time;
  leg.left = length;
  leg.steps = leg.elapsed = leg.out_of_range = 0;
  if constexpr (Model::kFlow) {
    leg.step = cell.record.orbit.step;
    leg.winds = 0;
    leg.shortest_step = length * kStall;
    leg.section.next_period = time_to_next_period(cell, task, time);
    leg.section.returns = is_lap(task) ? 1 : 0;
    leg.section.anchors = 0;
    leg.switches.aim = leg.switches.since = infinity<double>();
    leg.switches.patience = 1;
    leg.switches.crowd = leg.switches.count = leg.switches.wall = leg.switches.overshoot = 0;
  }
  cell.record.level = Model::kFlow ? magnitudes(from) : filled(Scalar(0));
  cell.request(task, rank);
}

// A leg from where the orbit is now.
LYAPSCAN_COLD void start_along_orbit(Cell& cell, Task task, double length) {
  const double time = cell.record.orbit.time;
  const int done = int(min(time / Schedule{cell.plan}.end(), 1.0) * (kRanks - 1));
  cell.set_modes(cell.record.orbit.modes);
  start_leg(cell, task, cell.record.orbit.state.get(), time, length, done);
}

// Lays a flow's section through the start of a lap, and returns how long the lap may take.
LYAPSCAN_COLD double prepare_flow_lap(const Cell& cell, const State& from, double time,
                                      int returns) {
  const CandidateRows& candidate = cell.record.candidate;
  SectionRows& section = cell.record.leg.section;
  const State weights = cell.weights();
  cell.set_modes(candidate.modes);
  const State& rate = cell.linearise(from, time).value;
  section.point = from;
  section.last_return = returns;
  section.return_time = candidate.return_time;
  section.radius = candidate.radius;
  LYAPSCAN_ROLLED for (int i = 0; i < kN; ++i) {
    section.normal[i] = rate[i] * weights[i] * weights[i];
    LYAPSCAN_ROLLED for (int k = 0; kImplicit && k < kN; ++k) cell.record.leg.frame[k][i] =
        generic_entry(k, i) / weights[i];
  }
  return is_stroboscopic(cell) ? returns * cell.record.forcing.period
                               : (1.1 * returns + 0.5) * candidate.return_time;
}

LYAPSCAN_COLD void start_lap(Cell& cell, Task task, const State& from, double time, int returns) {
  const double length = Model::kFlow ? prepare_flow_lap(cell, from, time, returns) : returns;
  start_leg(cell, task, from, time, length, returns);
}

// Next to a bifurcation Newton's method on a flow can fail slowly, after round upon round. Before
// the end of the run it may take only about as many steps as the orbit has.
LYAPSCAN_FN bool laps_are_overdrawn(const Cell& cell) {
  constexpr double kAllowance = 2e4;
  const OrbitRows& orbit = cell.record.orbit;
  return Model::kFlow && orbit.phase != Phase::kEnd && orbit.lap_steps > orbit.steps + kAllowance;
}

enum class LegEnd { kUnfinished, kReached, kOutOfRange, kStalled, kTooManySteps, kChatters };

// A flow that falls behind its share of `max_steps` is given up at once.
LYAPSCAN_FN double steps_allowed(const Cell& cell, Task task) {
  constexpr double kGrace = 2e4;
  const Leg& leg = cell.record.leg;
  if (is_lap(task)) return cell.plan.max_steps;
  const double share = (leg.start + leg.elapsed) / Schedule{cell.plan}.end();
  const double most = cell.plan.max_steps;
  return min(+kGrace, most) + most * share * (Model::kAdaptive ? 1 : 2) - cell.record.orbit.steps;
}

LYAPSCAN_COLD LegEnd leg_end(const Cell& cell, Task task) {
  const Leg& leg = cell.record.leg;
  // A map's replay is for finding what is out of range.
  if (leg.out_of_range != 0 && (Model::kFlow || task != Task::kReplay)) return LegEnd::kOutOfRange;
  if constexpr (Model::kFlow) {
    if (kHybrid && leg.switches.crowd > kMostCrowded) return LegEnd::kChatters;
    if (!(leg.step > leg.shortest_step)) return LegEnd::kStalled;
    if (leg.steps > steps_allowed(cell, task)) {
      // Locating a switch takes about four steps.
      return leg.switches.count > leg.steps / 8 ? LegEnd::kChatters : LegEnd::kTooManySteps;
    }
  }
  return leg.left > 0 ? LegEnd::kUnfinished : LegEnd::kReached;
}

}  // namespace lyapscan::kernel
