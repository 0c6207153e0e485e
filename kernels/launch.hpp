// What the host and a kernel agree on: the arguments of a launch and the rows of its buffers.
#pragma once

namespace lyapscan::kernel {

// Result files store these codes: add to the end, never reorder.
enum class Regime : int {
  kPending,
  kFixedPoint,
  kPeriodic,
  kQuasiperiodic,
  kChaotic,
  kHyperchaotic,
  kDiverged,
  kLeftDomain,
  kCollapsed,
  kUnstableCycle,
  kUndecided,
  kStiff,
};

// Signs of the two largest exponents. Stored likewise.
enum class SpectrumClass : int {
  kNone,
  kNegativeNegative,
  kNegativeEqual,
  kZeroNegative,
  kZeroZero,
  kPositiveNegative,
  kPositivePositive,
  kPositiveZero,
};

// The measured window is cut into this many blocks, whose scatter gives the error of an exponent.
constexpr int kMaxBlocks = 16;

// Rows of the result buffer, one double a cell each.
struct ResultRows {
  int n;
  int error = 0, dimension = 1, period = 2, cycle_time = 3, regime = 4, spectrum_class = 5;
  int steps = 6;
  int spectrum = 7;
  int extinct = spectrum + n;
  int mean = extinct + n, lowest = mean + n, highest = lowest + n, last = highest + n;
  int orbit = last + n;  // then `keep` samples of n rows
};

// A GPU stores the work rows of this many cells together, so the buffer holds a multiple of it.
constexpr int kWarp = 32;
// Wide numbers need more of a block's shared memory.
constexpr int kBlockThreads = 64, kWideBlockThreads = 32;

// Rows of the work buffer, which carries a cell from one launch to the next. A number of the
// orbit's type takes two rows, since it may be wide.
struct WorkRows {
  int n, constant_count;

  // Plain doubles.
  int steps = 0;
  int lag = 1, threshold = 2;  // the best return of a watch, and what would beat it
  int tolerance = 3;           // the widest return a watch may take
  int candidate = 4;           // and the widest that may be a cycle
  int step = 5, cursor_step = 6, time_left = 7, maxima = 8, section_time = 9, kept = 10;  // flows
  int euler_step = 11;  // of a flow's walker; 0 on a loop
  int product = 12;     // ten, for a cycle's multipliers
  int sum = 22;
  int bits = sum + n;  // powers of two taken out of the tangent
  // Per block edge: log volumes in two metrics, then each variable's low, high and log level.
  int history = bits + n;

  // Numbers of the orbit's type.
  int state = history + 5 * n * (kMaxBlocks + 1);
  int cursor = state + 2 * n;  // the state at the end of a round, until the review accepts it
  int level = cursor + 2 * n, peak = level + 2 * n, scale = peak + 2 * n, metric = scale + 2 * n;
  int recent = metric + 2 * n;  // the level of the last finished round
  int low = recent + 2 * n, high = low + 2 * n;
  int anchor = high + 2 * n, section = anchor + 2 * n;   // a flow's first and latest maximum
  int cycle = section + 2 * n, shorter = cycle + 2 * n;  // points of candidate cycles
  int stretch = shorter + 2 * n;
  int frame = stretch + 2 * n;
  int constants = frame + 2 * n * (n - 1);
  int count = constants + 2 * constant_count;
};

enum Status : int {
  kRunning,
  kProbing,  // running, and to be watched by the next probe
  kBusy,     // a flow that has not reached the end of the round
  kAlarmed,  // met an extreme value in this round
  kStalled,  // a flow whose step shrank to nothing
  kSpent,    // a flow that used up its steps
  kTooWide,  // to be redone with wide numbers
  kFinished,
};

enum class Entry : int { kStart, kWatch, kMeasure, kReview };
constexpr int kEntryCount = 4;

enum class Phase : int {
  kTransient,  // the state alone, watching for a return
  kWarmUp,     // the tangent turns towards its limit; nothing is counted
  kMeasure,
  kProbe,  // a watch on a copy of the state
};

// Every unfinished cell runs the same rounds. They depend on the problem alone.
struct Round {
  Phase phase;
  int edge;     // the block edge reached at the end of this round (or before a probe), else -1
  int resumed;  // continues a launch that left cells busy
  double start, length;
};

struct Plan {
  double transient, duration;
  int blocks, max_period, keep;
  int early_exit;
  int trace;                          // kept points are evenly spaced and survive a failure
  double tolerance, step, max_steps;  // flows
};

struct Launch {
  const double* inputs;  // rows of parameters, then of initial values
  double* results;
  double* work;
  int* status;
  const int* cells;  // the columns to work on
  int count;
  int columns;
  Plan plan;
  Round round;
};

}  // namespace lyapscan::kernel
