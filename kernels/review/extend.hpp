// An undecided cell carries on with a new window, as long as its whole run so far.
#pragma once

#include "kernels/codes.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/math/range_flag.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/checkpoint.hpp"
#include "kernels/review/finish.hpp"
#include "kernels/review/forcing.hpp"
#include "kernels/review/history.hpp"
#include "kernels/review/rounds.hpp"
#include "kernels/review/rows.hpp"
#include "kernels/review/schedule.hpp"
#include "kernels/review/spans.hpp"
#include "kernels/verdict/window.hpp"

namespace lyapscan::kernel {

// Whether the orbit has long converged, and the last probe had room for the longest period.
LYAPSCAN_COLD bool is_beyond_max_period(const Cell& cell) {
  constexpr double kConverged = -50;  // logarithmic growth over half the window
  const int across = Model::kFlow && !is_stroboscopic(cell) && kN > 1 ? 1 : 0;
  return History(cell).growth(across, Metric::kFixed).change(2) < kConverged &&
         (!Model::kFlow || cell.record.leg.section.returns > 2 * cell.plan.max_period);
}

// Exactly at a bifurcation the tangent shrinks as a power of time, for ever. At a distance e from
// it, the logarithm over a window that ends at T is off that law by about (e T / 10)^2, and a cycle
// cannot be confirmed before e T is 1.
LYAPSCAN_COLD bool is_at_bifurcation(const Cell& cell) {
  const OrbitRows& orbit = cell.record.orbit;
  const Series growth = History(cell).growth(0, Metric::kFixed);
  const auto log_time = [&](int edge) {
    return log_size(to_big(Schedule{cell.plan}.edge_time(edge) / cell.plan.transient));
  };
  const double power = -growth.change() / log_time(growth.last);
  const double longer = 1 << (cell.plan.doublings - orbit.doublings);
  bool follows = orbit.doublings > 0 && power > 1 && power < 3;
  LYAPSCAN_ROLLED for (int edge = 1; follows && edge < growth.last; ++edge) {
    follows =
        abs(growth.at[edge] - growth.at[0] + power * log_time(edge)) < 0.01 / (longer * longer);
  }
  return follows;
}

LYAPSCAN_COLD bool time_may_tell(const Cell& cell, Doubt doubt) {
  const OrbitRows& orbit = cell.record.orbit;
  if (doubt == Doubt::kNone || orbit.doublings >= cell.plan.doublings) return false;
  // Twice the time takes about twice the steps, and must not make the cell stiff.
  if (Model::kFlow && 3 * orbit.steps > cell.plan.max_steps) return false;
  // Forcing that fades gets one more window in which to stop.
  if (doubt == Doubt::kIrregularForcing) return orbit.doublings == 0;
  if (doubt == Doubt::kSettling) return !is_at_bifurcation(cell);
  return doubt != Doubt::kLongCycle || !is_beyond_max_period(cell);
}

LYAPSCAN_COLD Stage double_the_run(Cell& cell, const Trends& trends) {
  Record& record = cell.record;
  OrbitRows& orbit = record.orbit;
  // A longer span than the last must take all of the new window.
  const bool averages = span_has_ended(orbit) && deserves_longer_span(cell);
  orbit.doublings = orbit.doublings + 1;
  orbit.was_drifting = trends.drifting;
  orbit.fading = trends.dipped ? trends.fading : 0;
  orbit.window_start = orbit.time;
  orbit.edge = -1;
  orbit.span_end = 0;
  orbit.on_torus = orbit.probe_due = false;
  cell.plan = plan_of_cell(cell.launch.plan, orbit);
  clear_rows(record.synchrony);
  if constexpr (Model::kForced) {
    RangeFlag<Scalar> unused;  // at worst the forcing stays irregular
    if (forcing_of(cell) == Forcing::kIrregular || record.forcing.steady_from > 0)
      read_forcing(cell, orbit.state.get(), unused);
  }
  if (!Model::kFlow) {
    cell.clear_kept_points();
    record.kept.count = 0;
  }
  plan_kept_points(cell);
  reach_edge(cell);
  if (averages) start_span(cell, Schedule{cell.plan}.blocks());
  return start_round(cell);
}

}  // namespace lyapscan::kernel
