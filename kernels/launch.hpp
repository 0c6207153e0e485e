// What the host and a kernel agree on. A cell says in its status which task it needs next; the host
// gathers the cells of each task into a queue and launches that task's entry point on them.
#pragma once

namespace lyapscan::kernel {

// Every cell starts in the fast pass. One that meets extreme values goes on in the wide pass,
// and a stiff flow starts again in the implicit pass, which has a wide one of its own.
enum class Pass : int { kFast, kWide, kImplicit, kImplicitWide };
constexpr int kPassCount = 4;
constexpr Pass kLastPass = Pass::kImplicitWide;

constexpr bool is_wide(Pass pass) { return int(pass) % 2 == 1; }
constexpr bool is_implicit(Pass pass) { return pass >= Pass::kImplicit; }
constexpr Pass widened(Pass pass) { return Pass(int(pass) | 1); }

// All tasks but the last two are the integrations of kernels/entry/tasks.hpp. After each of them
// the life cycle looks at the cell. The last two tasks need the life cycle alone.
enum class Task : int {
  kShoot,
  kRoughShot,  // kShoot for a stiff flow, at a loose tolerance
  kBareShot,   // kShoot for a stiff flow, without the derivative
  kSurvey,
  kReplay,
  kWatch,
  kMeasure,
  kOneTangent,  // kMeasure for a chaotic flow of three variables, without its second vector
  kInSingle,    // kMeasure for chaos in mixed precision
  kAverage,
  kAdvance,
  kStart,
};
constexpr int kIntegrationCount = int(Task::kAdvance), kTaskCount = int(Task::kStart) + 1;

constexpr bool is_integration(Task task) { return int(task) < kIntegrationCount; }
// A lap ends at a return to the section; the other integrations end after a given time.
constexpr bool is_lap(Task task) { return task < Task::kWatch; }
constexpr bool is_shot(Task task) { return task < Task::kSurvey; }
constexpr bool is_measuring(Task task) { return task >= Task::kMeasure && task <= Task::kAverage; }

struct Queue {
  Pass pass;
  Task task;

  [[nodiscard]] constexpr int index() const { return int(pass) * kTaskCount + int(task); }
  static constexpr Queue at(int index) {
    return {Pass(index / kTaskCount), Task(index % kTaskCount)};
  }
};
constexpr int kQueueCount = kPassCount * kTaskCount;

// A status is a queue's index, then a rank within the queue: the length of a lap, or for a watch
// and a measurement the share of the run that is done. Sorting by status therefore gathers the
// queues, and puts segments of equal length side by side.
constexpr int kRanks = 1 << 20;
constexpr int kFinished = kQueueCount * kRanks;

constexpr int status_of(Queue queue, int rank = 0) { return queue.index() * kRanks + rank; }

// Which cells of a flow go to the implicit pass.
enum class StiffCells : int { kNone, kFound, kAll };

// The same for every cell of a launch. The fields are those of a study's [scan] table.
struct Plan {
  double transient, duration;
  int max_period, keep;
  int early_exit;
  double target_error;  // or 0
  int mixed;            // chaos is measured in single precision
  int doublings;        // of the run, that `extend` allows
  int trace;            // kept points are evenly spaced and survive a failure
  int only_points;      // nothing else is wanted of a trace, so the cell needs no verdict
  int keep_at_forcing;
  const double* sample_times;  // of a flow's trace, or null for even ones. Only a CPU is given any

  // Flows.
  StiffCells stiff_cells;
  int spike_variable, has_threshold;
  double spike_threshold;
  double tolerance, step, max_steps;

  // Noise.
  int realisations;
  double step_factor;  // by which a flow's steps are longer than usual
  unsigned long long seed;
};

// The memory that a cell needs, which a compiled kernel reports as `lyapscan_footprint`. That of
// the fast pass holds for all.
struct Footprint {
  int record_bytes;  // carries the cell from one launch to the next
  int arena_bytes;   // on a GPU, holds what is too large for a thread's stack
};

// A GPU interleaves the records of this many cells, so its buffer holds a multiple of it.
constexpr int kWarp = 32;
constexpr int kBlockThreads = 64;

struct Launch {
  const double* inputs;  // rows of parameters, then of initial values
  double* results;       // ResultRows
  char* records;
  char* arenas;
  int* status;
  const int* cells;  // the columns to work on
  int queue;         // a GPU leaves out those that have left this one since they were gathered
  int count;
  int columns;
  Footprint footprint;
  Plan plan;

  // Some tasks share an entry point, which tells them apart by this.
  [[nodiscard]] constexpr Task task() const { return Queue::at(queue).task; }
};

}  // namespace lyapscan::kernel
