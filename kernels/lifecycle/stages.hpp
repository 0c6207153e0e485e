// The stages of a cell's life, and the one table of the transitions between them.
// docs/architecture.md draws this table, and a test checks that the two agree.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

enum class Stage : int {
  kStart,       // prepares what depends on the parameters alone
  kOrbitStart,  // puts the orbit, or the next realisation, at time 0
  kPlanning,    // chooses what to integrate next
  kSegment,     // takes in a segment of the transient or of the window
  kReplay,    // takes in a map's segment that was repeated, for its kept points or its first fault
  kCollapse,  // follows a map whose variables all vanish together
  kProbe,     // takes in a search for a close return
  kShooting,  // tries to confirm a cycle by Newton's method
  kConclusion,  // gathers the evidence of a window, and reports the classifier's verdict
  kExtension,   // opens another window
  kWidening,    // hands the cell to the pass with wide numbers
  kRotation,    // measures the rotation number
  kFinish,
};

// How a stage has ended.
enum class Outcome : int {
  kWaiting,  // the stage goes on after the next launch, so the table has no row for this
  kReady,
  kSegmentAsked,
  kProbeAsked,
  kReplayAsked,
  kAccepted,  // the segment or the probe has reached its end
  kWindowEnded,
  kOutOfRange,  // a value is too large or too small for plain numbers
  kFalling,
  kRestart,  // with wide numbers, or as the next realisation
  kUndecided,
  kClassified,
  kEnded,  // the orbit has failed, or the last realisation is over
};

struct StageTransition {
  Stage from;
  Outcome outcome;
  Stage to;
};

// clang-format off
constexpr StageTransition kTransitions[] = {
    {Stage::kStart,      Outcome::kReady,        Stage::kOrbitStart},

    {Stage::kOrbitStart, Outcome::kReady,        Stage::kPlanning},
    {Stage::kOrbitStart, Outcome::kRestart,      Stage::kOrbitStart},
    {Stage::kOrbitStart, Outcome::kEnded,        Stage::kFinish},

    {Stage::kPlanning,   Outcome::kSegmentAsked, Stage::kSegment},
    {Stage::kPlanning,   Outcome::kProbeAsked,   Stage::kProbe},
    {Stage::kPlanning,   Outcome::kWindowEnded,  Stage::kConclusion},
    {Stage::kPlanning,   Outcome::kReady,        Stage::kPlanning},

    {Stage::kSegment,    Outcome::kAccepted,     Stage::kShooting},
    {Stage::kSegment,    Outcome::kReady,        Stage::kPlanning},
    {Stage::kSegment,    Outcome::kReplayAsked,  Stage::kReplay},
    {Stage::kSegment,    Outcome::kOutOfRange,   Stage::kWidening},
    {Stage::kSegment,    Outcome::kRestart,      Stage::kOrbitStart},
    {Stage::kSegment,    Outcome::kEnded,        Stage::kFinish},

    {Stage::kReplay,     Outcome::kAccepted,     Stage::kShooting},
    {Stage::kReplay,     Outcome::kFalling,      Stage::kCollapse},
    {Stage::kReplay,     Outcome::kOutOfRange,   Stage::kWidening},
    {Stage::kReplay,     Outcome::kEnded,        Stage::kFinish},

    {Stage::kCollapse,   Outcome::kFalling,      Stage::kCollapse},
    {Stage::kCollapse,   Outcome::kOutOfRange,   Stage::kWidening},
    {Stage::kCollapse,   Outcome::kEnded,        Stage::kFinish},

    {Stage::kProbe,      Outcome::kAccepted,     Stage::kShooting},
    {Stage::kProbe,      Outcome::kOutOfRange,   Stage::kWidening},

    {Stage::kShooting,   Outcome::kReady,        Stage::kPlanning},
    {Stage::kShooting,   Outcome::kClassified,   Stage::kRotation},

    {Stage::kConclusion, Outcome::kClassified,   Stage::kRotation},
    {Stage::kConclusion, Outcome::kUndecided,    Stage::kExtension},
    {Stage::kConclusion, Outcome::kReady,        Stage::kPlanning},
    {Stage::kConclusion, Outcome::kOutOfRange,   Stage::kWidening},
    {Stage::kConclusion, Outcome::kRestart,      Stage::kOrbitStart},
    {Stage::kConclusion, Outcome::kEnded,        Stage::kFinish},

    {Stage::kExtension,  Outcome::kReady,        Stage::kPlanning},

    {Stage::kWidening,   Outcome::kReady,        Stage::kPlanning},
    {Stage::kWidening,   Outcome::kRestart,      Stage::kOrbitStart},

    {Stage::kRotation,   Outcome::kReady,        Stage::kFinish},
};
// clang-format on

constexpr int kOutcomeCount = int(Outcome::kEnded) + 1, kBitsOfStage = 4;

// The successors of a stage, packed into one word by outcome. The table is thus read at compile
// time, and a GPU needs no memory for it. An outcome that has no row ends the cell.
constexpr U64 successors_of(Stage from) {
  U64 packed = 0;
  for (int outcome = 0; outcome < kOutcomeCount; ++outcome) {
    Stage to = Outcome(outcome) == Outcome::kWaiting ? from : Stage::kFinish;
    for (const StageTransition& row : kTransitions) {
      if (row.from == from && row.outcome == Outcome(outcome)) to = row.to;
    }
    packed |= U64(to) << (kBitsOfStage * outcome);
  }
  return packed;
}

template <Stage kFrom>
LYAPSCAN_INLINE Stage after(Outcome outcome) {
  constexpr U64 kSuccessors = successors_of(kFrom);
  return Stage(kSuccessors >> (kBitsOfStage * int(outcome)) & ((1 << kBitsOfStage) - 1));
}

}  // namespace lyapscan::kernel
