// What the life cycle remembers between launches.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/launch.hpp"
#include "kernels/lifecycle/stages.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/outputs/outputs.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// The parts of a run, in their order.
enum class Phase : int {
  kTransient,  // the state is followed alone
  kWarmUp,     // the tangent vectors turn towards their limits, and nothing is counted yet
  kWindow,
  kEnd,  // the window is over
};

// Why a window has been ended before its last block.
enum class EarlyEnd : int { kNone, kAverages, kTargetError };

enum class RotationStep : int { kNotBegun, kCounting, kWinding };

// The orbit at the end of the last segment that was accepted.
struct OrbitRows {
  StoredVector state;
  Slot time;
  Slot step;  // the length of a flow's next step
  ModeRows modes;
  Slot segment_end;  // the time at which the segment that has been asked for ends

  Slot steps;          // of its segments and probes
  Slot earlier_steps;  // of earlier realisations
  Slot lap_steps;      // that shooting has taken
  // The steps that have been looked at for stiffness, and those of them that it held back.
  Slot judged_steps, held_steps;

  Stored<Stage> stage;
  Stored<Phase> phase;
  Stored<RotationStep> rotation_step;
  Stored<int> transient_segments;
  Stored<int> boundary;   // the last of this window that was reached, or -1
  Stored<int> doublings;  // how often the run has been extended

  Stored<bool> is_probe_due;
  Stored<int> probes;         // in this window so far
  Stored<int> next_probe;     // the first boundary that may have another
  Stored<bool> has_failed;    // the segment that is being replayed has a fault
  Stored<bool> was_drifting;  // the last window was not that of one attractor

  // The boundaries between which the latest weighted averages are taken. The second is 0 for none.
  Stored<int> average_first, average_last;
  Slot steps_before_average;
  Stored<EarlyEnd> early_end;
  Stored<bool> is_in_early_test;  // the schedule is that of the early test for a torus

  Stored<Task> block_task;    // that measures the present block, unless it takes averages
  Stored<bool> needs_double;  // a block has failed in single precision
};

// Two variables that were equal or opposite in this window, and were nudged apart.
struct SynchronyRows {
  Stored<int> first, second;
  Slot ratio;              // of the first to the second, or 0 if there is no such pair
  Slot gap;                // between their integrals, when they were nudged
  Slot desynchronisation;  // as in WindowEvidence
};

// A map that is falling to the origin.
struct CollapseRows {
  Stored<bool> is_gaining;  // the share of its smallest variable has grown in every late segment
};

// What a segment or a probe changes as it goes, from before it began. If the fast pass meets an
// extreme value, the wide pass goes on from here.
struct CheckpointRows {
  Slot steps, kept_count;
  Stored<bool> is_probe_due;
  LyapunovRows lyapunov;
  Outputs window;
  SpikeRows spikes;
};

// The same for a segment that takes weighted averages.
struct AverageCheckpointRows {
  BirkhoffRows birkhoff;
  WindingRows winding;
};

// Year classes move from one variable to the next at a map's steps, or at a flow's events. The
// species survives as long as its commonest class does, so that class needs no cohort of its own.
LYAPSCAN_TRAIT int kCohorts =
    Model::kPopulations > 1 && !Model::kNoisy && (!kContinuousTime || Model::kEvents > 0)
        ? Model::kPopulations - 1
        : 0;

// The evidence that is noted at the boundaries of the window's blocks.
struct HistoryRows {
  BoundaryValues times;
  Stored<int> most_deep_at_once;
  Vector<VariableHistory> variables;
  List<Distance, kCohorts> cohorts;
  ByDirection<DirectionHistory> directions;
};

}  // namespace lyapscan::kernel
