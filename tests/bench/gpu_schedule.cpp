// Runs a scan on the CPU in the batches and launches that a GPU would get, and prints them as lines
// of JSON for gpu_model.py.
//   gpu_schedule STUDY MULTIPROCESSORS:DOUBLE_PENALTY[,...] [AXIS | SETTING=VALUE]...
// The schedule is that of the first card. The batches that it would have at once are run as one.
#include <fmt/ranges.h>

#include "backend/cpu/host_batch.hpp"
#include "backend/cpu/stragglers.hpp"
#include "backend/cuda/budget.hpp"
#include "base/cpus.hpp"
#include "base/parallel.hpp"
#include "scan/job.hpp"

namespace lyapscan {
namespace {

// Of a cluster's node for each card, and of a small machine. More threads take over sooner.
constexpr std::array kHostThreads = {16, 2};

void ignore_progress(double /*done*/) {}

class TracedBatch : public HostBatch {
 public:
  TracedBatch(const Gpu& gpu, HostKernels& kernels, const Settings& settings, const Table& inputs,
              std::vector<double>& records)
      : HostBatch(kernels, settings, inputs, records),
        gpu_(gpu),
        kernels_(kernels),
        model_(kernels.model()),
        record_bytes_(kernels.footprint().record_bytes) {}

  // Finishes copies of the last cells. The shares take turns on one core, and the thread that
  // would be busy longest counts.
  void time_stragglers(const Settings& settings, const Table& inputs, int threads) {
    const std::size_t words = record_bytes_ / sizeof(double);
    std::vector<Straggler> cells;
    for (int cell = 0; cell < launch_.columns; ++cell) {
      if (launch_.status[cell] == kernel::kFinished) continue;
      const auto* record =
          reinterpret_cast<const double*>(launch_.records + std::size_t{1} * cell * record_bytes_);
      cells.push_back({launch_.status[cell],
                       inputs.column(cell),
                       {record, record + words},
                       results().column(cell)});
    }
    std::ranges::stable_sort(cells, {}, &Straggler::status);
    std::vector<double> busy(threads);
    for (const auto& own : share_out(cells.size(), threads, kernels_.footprint())) {
      const auto fetch = [&](const std::vector<std::size_t>& share) {
        std::vector<Straggler> fetched;
        for (const std::size_t k : share) fetched.push_back(cells[own[k]]);
        return fetched;
      };
      const auto start = std::chrono::steady_clock::now();
      finish_stragglers(kernels_, settings, own.size(), fetch, 1, ignore_progress);
      const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
      *std::ranges::min_element(busy) += taken.count();
    }
    fmt::print("{{\"stragglers\": {}, \"threads\": {}, \"seconds\": {}, \"bytes_each\": {}}}\n",
               cells.size(), threads, std::ranges::max(busy), record_bytes_);
  }

  Queues gather() override {
    const Queues queues = HostBatch::gather();
    int cells = 0;
    for (const Waiting& each : queues) cells += each.cells;
    fmt::print("{{\"gather\": {}}}\n", cells);
    return queues;
  }

  // Compilation is no part of the model.
  bool ready(Pass pass, std::chrono::milliseconds /*patience*/) override {
    return HostBatch::ready(pass, std::chrono::hours(1));
  }

 protected:
  [[nodiscard]] int cells_per_launch(Queue queue) const override {
    return cuda::cells_per_launch(gpu_, model_, queue);
  }

  void run(Queue queue, const kernel::Launch& launch) override {
    launch_ = launch;
    for (int left = cuda::launches_per_turn(gpu_, model_, queue.task, launch.count); left > 0;
         --left)
      trace_launch(queue, launch);
  }

 private:
  // Prints the steps of the longest thread of each warp that still has a cell in this queue.
  void trace_launch(Queue queue, const kernel::Launch& launch) {
    const Task task = queue.task;
    constexpr int kShare = 48 * kernel::kWarp;
    std::vector<int> warps((launch.count + kernel::kWarp - 1) / kernel::kWarp, -1);
    std::atomic<long> all = 0;
    const auto run_share = [&](int /*worker*/, std::size_t share) {
      std::vector<int> positions, cells;
      const int first = static_cast<int>(share) * kShare;
      for (int i = first; i < std::min(first + kShare, launch.count); ++i) {
        if (launch.status[launch.cells[i]] / kernel::kRanks != launch.queue) continue;
        positions.push_back(i);
        cells.push_back(launch.cells[i]);
      }
      kernel::Launch part = launch;
      part.cells = cells.data();
      part.count = static_cast<int>(cells.size());
      std::vector<double> before(cells.size());
      for (int i = 0; i < part.count; ++i) before[i] = steps_in_segment(part, i);
      if (is_integration(task)) kernels_.run(queue, part);
      for (int i = 0; i < part.count; ++i) {
        const int steps =
            is_integration(task) ? static_cast<int>(steps_in_segment(part, i) - before[i]) : 0;
        int& longest = warps[positions[i] / kernel::kWarp];
        longest = std::max(longest, steps);
        all += steps;
      }
      kernels_.run({queue.pass, Task::kAdvance}, part);
    };
    for_each_in_parallel(available_cpus(), (launch.count + kShare - 1) / kShare, run_share);
    std::erase(warps, -1);
    fmt::print("{{\"queue\": {}, \"steps\": {}, \"warps\": [{}]}}\n", launch.queue, all.load(),
               fmt::join(warps, ","));
  }

  const Gpu& gpu_;
  HostKernels& kernels_;
  const ModelSource& model_;
  int record_bytes_;
  kernel::Launch launch_ = {};  // the latest
};

void print_queues(const ModelSource& model, const std::vector<Gpu>& gpus) {
  Strings queues;
  for (int index = 0; index < kernel::kQueueCount; ++index) {
    const Queue queue = Queue::at(index);
    std::vector<int> slices;
    for (const Gpu& gpu : gpus) slices.push_back(cuda::cells_per_launch(gpu, model, queue));
    queues.push_back(fmt::format(R"({{"index": {}, "wide": {}, "entry": "{}", "slices": [{}]}})",
                                 index, is_wide(queue.pass), entry_name(queue.task),
                                 fmt::join(slices, ",")));
  }
  fmt::print("{{\"variables\": {}, \"flow\": {}, \"queues\": [{}]}}\n", model.size.dimension,
             model.size.flow, join(queues));
}

void trace(const Strings& words) {
  Overrides overrides;
  for (std::size_t i = 2; i < words.size(); ++i) {
    const Strings sides = split_text(words[i], '=');
    if (words[i].find(':') != std::string::npos) {
      overrides.axes.push_back(words[i]);
    } else {
      overrides.settings[sides.at(0)] = sides.at(1);
    }
  }
  const Study study = load_study(words.at(0), overrides);
  std::vector<Gpu> gpus;
  for (const auto& card : split_text(words.at(1), ',')) {
    Gpu& gpu = gpus.emplace_back();
    gpu.multiprocessors = std::stoi(card);
    gpu.double_penalty = std::stoi(split_text(card, ':').at(1));
  }

  HostKernels kernels(generate_model(study.model, study.settings), choose_isa("auto"));
  print_queues(kernels.model(), gpus);
  const Grid grid(study);
  const auto rows = static_cast<int>(study.inputs.size());
  const auto batch_cells = static_cast<std::size_t>(
      cuda::cells_per_batch(gpus[0], kernels.model(), study.settings, rows + result_rows(study)));
  std::vector<double> records;
  for (std::size_t first = 0; first < grid.size(); first += batch_cells) {
    Table inputs(rows, std::min(batch_cells, grid.size() - first));
    grid.fill(inputs, 0, first, inputs.columns());
    fmt::print("{{\"copied_bytes\": {}}}\n",
               inputs.columns() * sizeof(double) * (rows + result_rows(study)));
    TracedBatch batch(gpus[0], kernels, study.settings, inputs, records);
    for (const int threads : kHostThreads) {
      const auto cells = static_cast<int>(inputs.columns());
      const int at_once =
          std::clamp(static_cast<int>(cells / cuda::cells_to_fill(gpus[0])), 1, cuda::kBatches);
      const int few = at_once * cuda::stragglers(gpus[0], kernels.model(), study.settings,
                                                 cells / at_once, threads);
      run_batch(batch, Launching::kTogether, ignore_progress, kernel::kLastPass, few);
      batch.time_stragglers(study.settings, inputs, threads);
    }
  }
}

}  // namespace
}  // namespace lyapscan

int main(int count, char** words) { lyapscan::trace({words + 1, words + count}); }
