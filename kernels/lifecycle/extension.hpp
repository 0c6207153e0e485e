// The stage kExtension. An undecided cell carries on with a new window, which is as long as its
// whole run so far.
#pragma once

#include "kernels/classify/torus.hpp"
#include "kernels/lifecycle/averages.hpp"
#include "kernels/lifecycle/boundary.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/early_test.hpp"
#include "kernels/lifecycle/forcing.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/lifecycle/schedule.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/lifecycle/start.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/range_flag.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

LYAPSCAN_COLD Outcome extend(Cell& cell) {
  Record& record = cell.record;
  OrbitRows& orbit = record.orbit;
  // An average that is longer than the last one must take all of the new window.
  const bool averages_all =
      kCanShoot && has_average(orbit) && deserves_longer_average(cell.window());
  orbit.doublings = orbit.doublings + 1;
  forget_window(orbit);
  cell.plan = plan_after(cell.launch.plan, orbit.doublings);
  // Forcing that was still changing may have stopped by the end of the longer run.
  if (Model::kForced && (cell.forcing() == Forcing::kIrregular || record.forcing.steady_from > 0)) {
    RangeFlag<Scalar> unused;  // at worst the forcing stays irregular
    read_forcing(cell, orbit.state.get(), unused);
  }
  // A flow with shooting keeps its earlier spikes, in case it has none any more.
  if (!Model::kFlow) {
    cell.clear_kept_points();
    record.kept.count = 0;
  }
  plan_kept_points(cell);
  reach_boundary(cell);
  if (averages_all) start_average(cell, cell.schedule().blocks());
  return Outcome::kReady;
}

}  // namespace lyapscan::kernel
