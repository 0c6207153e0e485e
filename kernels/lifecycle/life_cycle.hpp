// The life cycle of a cell, for every kind of model. After each launch it looks at each cell alone.
// It takes no steps itself. It notes what the integration has measured, asks the classifier for a
// verdict where one is due, and requests the next integration.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/checkpoint.hpp"
#include "kernels/lifecycle/collapse.hpp"
#include "kernels/lifecycle/conclusion.hpp"
#include "kernels/lifecycle/extension.hpp"
#include "kernels/lifecycle/finish.hpp"
#include "kernels/lifecycle/probe.hpp"
#include "kernels/lifecycle/progress.hpp"
#include "kernels/lifecycle/rotation.hpp"
#include "kernels/lifecycle/segment.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/lifecycle/start.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/record/arena.hpp"
#include "kernels/record/cells.hpp"
#include "kernels/shooting/shooting.hpp"

namespace lyapscan::kernel {

// Runs one stage, and returns the next. A stage that a model cannot reach is left out of its
// kernel.
LYAPSCAN_FN Stage run_stage(Cell& cell, Stage stage) {
  constexpr bool kReplays = kCanShoot && !Model::kFlow;
  constexpr Outcome kSkipped = Outcome::kReady;
  // clang-format off
  switch (stage) {
    case Stage::kStart:      return after<Stage::kStart>(start_cell(cell));
    case Stage::kOrbitStart: return after<Stage::kOrbitStart>(start_orbit(cell));
    case Stage::kPlanning:   return after<Stage::kPlanning>(plan_next(cell));
    case Stage::kSegment:    return after<Stage::kSegment>(end_segment(cell));
    case Stage::kReplay:     return after<Stage::kReplay>(kReplays ? end_replay(cell) : kSkipped);
    case Stage::kCollapse:   return after<Stage::kCollapse>(kMayCollapse ? follow_collapse(cell) : kSkipped);
    case Stage::kProbe:      return after<Stage::kProbe>(kCanShoot ? end_probe(cell) : kSkipped);
    case Stage::kShooting:   return after<Stage::kShooting>(kCanShoot ? look_for_cycle(cell) : kSkipped);
    case Stage::kConclusion: return after<Stage::kConclusion>(conclude(cell));
    case Stage::kExtension:  return after<Stage::kExtension>(Model::kNoisy ? kSkipped : extend(cell));
    case Stage::kWidening:   return after<Stage::kWidening>(widen_cell(cell));
    case Stage::kRotation:   return after<Stage::kRotation>(kCanWind ? measure_rotation(cell) : kSkipped);
    case Stage::kFinish:     finish(cell);
  }
  // clang-format on
  return stage;
}

// Takes a cell on from the launch that has just ended, until it needs another or is finished.
LYAPSCAN_FN void advance_cell(const Launch& launch, int column, Scratch& scratch) {
  Record& record = record_of(launch, column);
  Cell cell = {{launch, column, false}, launch.plan, record, scratch, 0};
  const Task task = cell.task();
  const bool starts = task == Task::kStart;
  if (!starts && record.orbit.doublings > 0)
    cell.plan = plan_after(launch.plan, record.orbit.doublings);
  Stage stage = starts ? Stage::kStart : Stage(record.orbit.stage);
  // A long integration takes several launches. Only the stage kSegment looks at it in between, to
  // see whether the method of stepping suits the orbit.
  if (is_integration(task) && stage != Stage::kSegment &&
      segment_end(cell, task) == SegmentEnd::kUnfinished)
    return;
  while (!cell.waiting) stage = run_stage(cell, stage);
  record.orbit.stage = stage;
}

}  // namespace lyapscan::kernel
