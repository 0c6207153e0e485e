// What shooting remembers between launches. A lap goes once round the cycle that is being
// confirmed. Its length counts returns to the section, and is 0 for a flow's equilibrium.
#pragma once

#include "kernels/launch.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/observers/final_point.hpp"
#include "kernels/observers/monodromy.hpp"
#include "kernels/observers/shorter_period.hpp"
#include "kernels/observers/spikes.hpp"
#include "kernels/record/stored.hpp"
#include "kernels/steppers/stepper.hpp"

namespace lyapscan::kernel {

// Where shooting goes on. kernels/shooting/shooting.hpp has the function of each step.
enum class ShootingStep : int {
  kNextAttempt,
  kNewtonLapEnded,
  kCandidateRefined,
  kRoundedPointTried,
  kNextPeriod,
  kDivisorRefined,
  kEquilibriumFound,
  kSurveyEnded,
  kMultipliers,
  kCycleReplayed,
  // These two end it.
  kNoCycle,
  kConfirmed,
};

// What Newton's method has learnt. The first three members describe its guess.
struct Convergence {
  bool exact;      // it returned to itself bit for bit
  bool returns;    // it returned to within rounding, apart from variables that are dying out
  bool pointwise;  // that holds even relative to each variable's value at this very point
  bool converged;
};

struct NewtonRows {
  StoredVector guess, point;
  StoredVector residual;           // x - P(x), of an equilibrium
  Slot reach;                      // how far from the guess the point may go
  Slot last_size;                  // of a correction
  Slot first_trace, first_square;  // the traces of M and M^2 at the guess
  Slot nonlinearity;               // how much those have changed since
  Stored<int> returns, iteration;
  Stored<Task> shot;  // the kind that is used now
  Stored<Convergence> convergence;
  Stored<ShootingStep> afterwards;
};

// The ways of confirming a cycle, in the order in which they are tried.
enum class Attempt : int {
  kAttractingEquilibrium,
  kAttractingCycle,
  kRestingEquilibrium,
  kRestingCycle,
  kNone,
};

// The cycle that is being confirmed.
struct CandidateRows {
  Stored<Attempt> attempt;   // the next one
  Stored<int> suggested;     // the lag of the closest return, if that was close enough
  Stored<int> lag;           // the length that is refined
  Stored<int> period;        // the divisor of it that is being tested
  Slot time;                 // at which every lap starts
  ModeRows modes;            // with which every lap starts
  Slot return_time, radius;  // as in SectionRows
  StoredVector level;        // the greatest size of each variable while the return was looked for
  Slot euler_step;           // of an equilibrium
  StoredVector point;        // on the cycle of the length `lag`
  Stored<Convergence> convergence;
  Slot nonlinearity;
  Stored<bool> is_bent;       // Newton's method has found a lap from here to be far from linear
  Stored<bool> at_rest;       // as in CycleEvidence
  Stored<bool> is_suggested;  // it is the orbit's own cycle, and not a shorter one beside that
  Slot duration;              // of the last lap
  // How many columns of an equilibrium's exp(h J) are done, and how often M has been squared.
  Stored<int> columns, squarings;
  Stored<int> spikes;  // of a flow's cycle
};

struct ShootingRows {
  Stored<ShootingStep> step;
  CandidateRows candidate;
  NewtonRows newton;
  ShorterPeriodRows shorter;
  MonodromyRows monodromy;
  FinalPointRows final_point;
  CycleSpikeRows cycle_spikes;
};

}  // namespace lyapscan::kernel
