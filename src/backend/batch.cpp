#include "backend/batch.hpp"

#include <algorithm>
#include <vector>

#include "backend/noise/ensemble.hpp"

namespace lyapscan {

double work_left(const Batch::Queues& queues) {
  double left = 0;
  for (int index = 0; index < kernel::kQueueCount; ++index) {
    const Task task = Queue::at(index).task;
    const bool ranked_by_time = is_integration(task) && !is_lap(task);
    const double done = ranked_by_time ? 1.0 * queues[index].middle_rank / kernel::kRanks : 0;
    left += queues[index].cells * (1 - done);
  }
  return left;
}

kernel::Plan plan_of(const Settings& settings) {
  return {.transient = settings.transient,
          .duration = settings.duration,
          .max_period = settings.max_period,
          .keep = settings.keep,
          .early_exit = settings.early_exit && !settings.trace ? 1 : 0,
          .target_error = settings.trace ? 0 : settings.target_error,
          .mixed = settings.mixed() && !settings.trace ? 1 : 0,
          .doublings = settings.trace ? 0 : settings.doublings(),
          .trace = settings.trace ? 1 : 0,
          .only_points = settings.only_points ? 1 : 0,
          .keep_at_forcing = settings.keep_at_forcing && !settings.trace ? 1 : 0,
          .sample_times = settings.sample_times.data(),
          .stiff_cells = settings.method == Method::kAuto     ? kernel::StiffCells::kFound
                         : settings.method == Method::kRodas4 ? kernel::StiffCells::kAll
                                                              : kernel::StiffCells::kNone,
          .spike_variable = settings.spike_variable,
          .has_threshold = settings.spike_threshold ? 1 : 0,
          .spike_threshold = settings.spike_threshold.value_or(0),
          .tolerance = settings.tolerance,
          .step = settings.step,
          .max_steps = settings.max_steps,
          .realisations = settings.realisations,
          .step_factor = settings.step_factor,
          .seed = settings.seed};
}

double cell_cost(const Settings& settings, const ModelSource& model) {
  constexpr double kTypicalStep = 0.1;  // of an adaptive method, in units of time
  if (model.random) {
    constexpr double kDraws = 50;  // multiply-adds
    const double steps =
        (settings.transient + settings.duration) / (!model.continuous   ? 1
                                                    : settings.step > 0 ? settings.step
                                                                        : kTypicalStep / 2);
    return steps * settings.realisations / realisation_batches(settings) *
           (step_cost(model.size, {Pass::kFast, Task::kMeasure}) + kDraws);
  }
  if (model.size.matrix_free) {
    constexpr double kUsualSteps = 2e4;  // of a flow, whose run is fitted to its time scale
    return (model.continuous ? kUsualSteps : settings.transient + settings.duration) *
           step_cost(model.size, {Pass::kFast, Task::kMeasure});
  }
  const bool flow = model.size.flow;
  const double step = !flow ? 1 : settings.adaptive() ? kTypicalStep : settings.step;
  const double steps = (settings.transient + settings.duration) / step;
  return (flow ? std::min(steps, settings.max_steps) : steps + settings.max_period) *
         step_cost(model.size, {Pass::kFast, Task::kMeasure});
}

std::size_t bytes_per_cell(kernel::Footprint footprint, int input_rows, int result_rows) {
  constexpr std::size_t kIndexRows = 3;  // the status, and sorting by it
  return footprint.record_bytes + footprint.arena_bytes +
         sizeof(double) * (input_rows + result_rows + kIndexRows);
}

const char* pass_name(Pass pass) {
  constexpr std::array kNames = {"fast", "wide", "implicit", "wide implicit"};
  static_assert(kNames.size() == kernel::kPassCount);
  return kNames[static_cast<int>(pass)];
}

const char* entry_name(Task task) {
  constexpr std::array kIntegrations = {
      "lyapscan_shoot",   "lyapscan_shoot",   "lyapscan_shoot",
      "lyapscan_survey",  "lyapscan_replay",  "lyapscan_watch",
      "lyapscan_measure", "lyapscan_measure", "lyapscan_measure_in_single",
      "lyapscan_average"};
  static_assert(kIntegrations.size() == kernel::kIntegrationCount);
  return is_integration(task) ? kIntegrations[static_cast<int>(task)] : "lyapscan_advance";
}

int run_batch(Batch& batch, Launching launching, const OnProgress& progress, Pass last,
              int stragglers) {
  using namespace std::chrono_literals;
  const int queue_count = Queue{last, Task::kStart}.index() + 1;
  double all = 0;
  double done = 0;
  for (;;) {
    const Batch::Queues queues = batch.gather();
    const double left = work_left(queues);
    all = std::max(all, left);
    done = std::max(done, 1 - left / std::max(all, 1.0));
    progress(done);

    int unfinished = 0;
    for (int index = 0; index < queue_count; ++index) unfinished += queues[index].cells;
    if (unfinished <= stragglers) return unfinished;

    std::vector<int> order;
    for (int index = 0; index < queue_count; ++index) {
      if (queues[index].cells > 0) order.push_back(index);
    }
    if (launching == Launching::kInTurn) {
      std::ranges::stable_sort(order, std::greater(), [&](int index) {
        return std::min(queues[index].cells, kFullQueue);
      });
    }
    bool launched = false;
    for (const int index : order) {
      // Cells wait for a pass that is being compiled, and the others go on.
      const Queue queue = Queue::at(index);
      if (!batch.ready(queue.pass, launched ? 0ms : 50ms)) continue;
      if (!launched || launching == Launching::kTogether) batch.launch(queue);
      launched = true;
    }
  }
}

}  // namespace lyapscan
