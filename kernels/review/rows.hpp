// What the review remembers between launches.
#pragma once

#include "kernels/cell/stored.hpp"
#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/observers/birkhoff.hpp"
#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/observers/winding.hpp"
#include "kernels/outputs/outputs.hpp"
#include "kernels/systems/system.hpp"
#include "kernels/verdict/series.hpp"

namespace lyapscan::kernel {

// Where the review goes on. kernels/review/review.hpp has the function of each.
enum class Stage : int {
  kStart,
  kWidePassEntered,
  kRoundEnded,
  kRoundReplayed,
  kCollapseWatched,
  kProbeEnded,
  kNextAttempt,
  kNewtonLapEnded,
  kCandidateRefined,
  kRoundedPointTried,
  kNextPeriod,
  kDivisorRefined,
  kLongerPeriod,
  kEquilibriumFound,
  kSurveyEnded,
  kMultipliers,
  kCycleReplayed,
  kAttemptsFailed,
  kReturnsCounted,
  kWound,
  kDone,
};

enum class Phase : int {
  kTransient,  // the state alone, watching for a return
  kWarmUp,     // the tangent turns towards its limit; nothing is counted
  kMeasure,
  kEnd,  // the last probe has begun
};

// The orbit at the end of the last accepted round.
struct OrbitRows {
  StoredVector state;
  Slot time;
  Slot step;   // a flow's next
  Slot steps;  // of rounds and probes
  Slot lap_steps;
  Slot judged_steps, held_steps;  // for stiffness
  ModeRows modes;
  Slot round_end;
  Stored<Stage> stage;
  Stored<Phase> phase;
  Stored<int> rounds;  // of the transient
  Stored<int> edge;    // the last that was reached, or -1
  Stored<bool> probe_due;
  Stored<int> probes, next_probe;    // in this window so far; the first edge that may have another
  Stored<bool> failed;               // the round that is being replayed
  Stored<int> doublings;             // of the run, so far
  Stored<bool> was_drifting;         // in the last window
  Stored<U64> fading;                // in the last window, beside a population that dips
  Slot window_start;                 // after the first
  Stored<int> span_start, span_end;  // edges of the last weighted average; the second is 0 for none
  Slot steps_before_span;
  Stored<bool> on_torus;  // that has ended the window early
};

// As Dip.
struct StoredDip {
  Slot depth, time;
};
struct DipRows {
  Vector<StoredDip> present, first, latest;  // of each variable
  Stored<U64> falling;                       // a bit for each whose next bottom is still to come
  Stored<bool> irregular;                    // they have not simply deepened
};

// Two variables that were equal or opposite in this window, and were nudged apart.
struct SynchronyRows {
  Stored<int> first, second, sign;  // the last is 0 if there are none
  Slot gap;                         // between their integrals, then
  Stored<bool> broke;
};

// Of the smallest variable of a map that is falling to the origin.
struct CollapseRows {
  Slot share;            // of the sum of all, at the end of the last leg
  Stored<bool> gaining;  // that has grown in every leg
};

// What a round or a probe changes as it goes, from before it began. If the fast pass meets an
// extreme value, the wide pass goes on from here.
struct CheckpointRows {
  Slot steps, kept_count;
  Stored<bool> probe_due;
  LyapunovRows lyapunov;
  Outputs window;
  SpikeRows spikes;
};

struct SpanCheckpointRows {
  BirkhoffRows birkhoff;
  WindingRows winding;
};

// See kernels/review/cohorts.hpp.
constexpr bool kMayHaveCohorts =
    (Model::kPositive & (Model::kPositive - 1)) != 0 && (!Model::kFlow || Model::kEvents > 0);

// What is noted at the edge of a block.
struct EdgeRows {
  Array<Vector<Slot>, 2> log_volumes;               // by Metric
  Vector<Slot> low, high, log_level;                // over the block that ends here
  Array<Slot, kMayHaveCohorts ? kN : 0> log_share;  // of each variable's peak, at the edge itself
};
using HistoryRows = Array<EdgeRows, kMaxBlocks + 1>;

// What Newton's method learnt. The first three describe its guess.
struct Convergence {
  bool exact;      // it returned to itself bit for bit
  bool returns;    // or to within rounding, but for dwindling variables
  bool pointwise;  // even measured against each variable's value at that very point
  bool converged;
};

struct NewtonRows {
  StoredVector guess, point;
  StoredVector residual;  // x - P(x)
  Slot reach;             // how far from the guess the point may go
  Slot last_size;
  Slot first_trace, first_square;  // of M and M^2 at the guess
  Slot nonlinearity;               // how much those have changed since
  Stored<int> returns, iteration;
  Stored<Convergence> convergence;
  Stored<Stage> afterwards;
};

// The ways of confirming a cycle, in the order in which they are tried.
enum class Attempt : int {
  kAttractingEquilibrium,
  kAttractingCycle,
  kRestingEquilibrium,
  kRestingCycle,
  kNone,
};

// The cycle that is being confirmed. Lengths count returns to the section, and are 0 for a flow's
// equilibrium.
struct CandidateRows {
  Stored<Attempt> attempt;   // the next
  Stored<int> suggested;     // the lag of the last watch, if it came close enough
  Stored<int> lag, period;   // the length that is refined, and its divisor that is tested
  Slot time;                 // at which every lap starts
  ModeRows modes;            // with which it starts
  Slot return_time, radius;  // as in SectionRows
  StoredVector level;        // of the watch
  Slot euler_step;           // of an equilibrium
  StoredVector point;        // of the cycle of `lag`
  Stored<Convergence> convergence;
  Slot nonlinearity;
  Stored<bool> is_bent;                // Newton's method has found a lap from here far from linear
  Stored<bool> at_rest, is_suggested;  // as in CycleEvidence
  Slot duration;                       // of the last lap
  Stored<int> columns, squarings;      // so far, of an equilibrium's exp(h J) and of the monodromy
  Stored<int> spikes;                  // of a flow's cycle
};

}  // namespace lyapscan::kernel
