#include "check/cases.hpp"

#include <algorithm>
#include <latch>

#include "backend/batch.hpp"
#include "base/cpus.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "check/difference.hpp"

namespace lyapscan::checking {
namespace {

// What a case must make a card do, beyond giving the right bits.
enum class Purpose {
  kPasses,      // run the listed passes, on more cells the faster the device is
  kTwoBatches,  // run two large batches at the same time
  kHandOver,    // leave its last cells to the CPU
};

struct Case {
  std::string name;
  std::string study;  // a file in configs/checks, which says what it covers
  std::vector<Pass> passes;
  Purpose purpose = Purpose::kPasses;
  Overrides changes = {};
};

// The cases of one group share their kernels, so they run one after another and compile them once.
// The groups that take longest come first.
const std::vector<std::vector<Case>>& case_groups() {
  using enum kernel::Pass;
  const Overrides implicit = {
      {}, {}, {}, "box", {{"method", "rodas4"}, {"tolerance", "1e-4"}, {"duration", "8"}}};
  static const std::vector<std::vector<Case>> groups = {
      {{"flow", "flow", {kFast, kWide}},
       {"implicit steps", "flow", {kImplicit, kImplicitWide}, Purpose::kPasses, implicit}},
      {{"large flow", "large-flow", {kFast}}},
      {{"map", "map", {kFast, kWide}},
       {"two large batches", "large-batches", {kFast, kWide}, Purpose::kTwoBatches},
       {"hand-over to the CPU", "hand-over", {kFast}, Purpose::kHandOver}},
      {{"seasons and events", "events", {kFast}}},
      {{"single precision", "single-precision", {kFast}}},
      {{"mixed precision", "mixed-precision", {kFast}}},
      {{"flow in mixed precision", "mixed-flow", {kFast}}},
      {{"noisy map", "noisy-map", {kFast, kWide}}},
      {{"noisy flow", "noisy-flow", {kFast}}},
      {{"delay", "delay", {kFast}}},
      {{"delay with events", "delayed-events", {kFast}}},
      {{"delay with noise", "noisy-delay", {kFast}}},
      {{"patches", "patches", {kFast}}}};
  return groups;
}

Job job_for(const Case& of, int side) {
  // Beside the full plane, a case has this many times the cells of its file: a few dozen warps.
  constexpr int kMostRepeats = 256;
  Study study = embedded_study(fmt::format("configs/checks/{}.toml", of.study), of.changes);
  if (of.purpose == Purpose::kPasses)
    study.axes[0].points *= std::max(kMostRepeats * side * side / (kFullSide * kFullSide), 1);
  return scan_job(study);
}

// Each half of the cells is a batch, and neither goes past its start before the other has started.
Table run_two_batches(Backend& backend, const Table& inputs) {
  const std::size_t half = inputs.columns() / 2;
  std::array<Table, 2> halves;
  std::latch both_started(2);
  on_threads(2, [&](int worker, const std::atomic<bool>& /*stop*/) {
    std::once_flag arrived;
    const auto meet = [&] { std::call_once(arrived, [&] { both_started.arrive_and_wait(); }); };
    try {
      halves[worker] = backend.run(worker, inputs.slice(worker * half, half), [&](double /*done*/) {
        meet();
        stop_if_asked();
      });
    } catch (...) {
      meet();
      throw;
    }
  });
  Table results(halves[0].rows(), 2 * half);
  results.paste(0, halves[0]);
  results.paste(half, halves[1]);
  return results;
}

Table results_of(const Case& of, const Job& job, BackendChoice choice) {
  choice.cells = 1;  // so that the CPU's kernels get the quick build
  Table inputs(static_cast<int>(job.study.inputs.size()), job.grid.size());
  job.grid.fill(inputs, 0, 0, inputs.columns());
  const auto backend = job.open(choice);
  return of.purpose == Purpose::kTwoBatches ? run_two_batches(*backend, inputs)
                                            : run_cells(*backend, inputs);
}

// A case that did not reach its code would pass without having tested it.
std::string what_was_not_reached(const Case& of, const GpuInspection& seen) {
  for (const Pass pass : of.passes) {
    if (!seen.swept[static_cast<int>(pass)])
      return fmt::format("the {} pass did not run on the card", pass_name(pass));
  }
  const bool missed = of.purpose == Purpose::kHandOver && seen.cells_handed_over == 0;
  return missed ? "the card handed no cell over to the CPU" : "";
}

CaseReport run_case(const Case& of, const Job& job, const Table& expected,
                    const std::optional<Gpu>& gpu) {
  CaseReport report = {of.name, job.grid.size(), {}, 0, ""};
  GpuInspection seen = {gpu ? gpu->ordinal : 0};
  try {
    const Table found = results_of(of, job, {.name = gpu ? "cuda" : "cpu", .inspection = &seen});
    report.failure =
        first_difference(job, found, expected).value_or(gpu ? what_was_not_reached(of, seen) : "");
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError& error) {
    report.failure =
        fmt::format("the model {} did not run: {}", job.study.model.name, error.what());
  }
  for (int pass = 0; pass < kernel::kPassCount; ++pass) {
    if (seen.swept[pass]) report.passes.emplace_back(pass_name(static_cast<Pass>(pass)));
  }
  report.cells_handed_over = seen.cells_handed_over;
  return report;
}

}  // namespace

void run_cases(Report& report, const Narrator& say) {
  const auto& groups = case_groups();
  // A card is compared with the CPU, and the CPU's vectors with its plain numbers.
  const BackendChoice standard = {"cpu", report.devices[0].gpu ? "auto" : "scalar"};
  std::vector<std::size_t> firsts = {0};
  for (const auto& group : groups) firsts.push_back(firsts.back() + group.size());
  for (DeviceReport& device : report.devices) device.cases.resize(firsts.back());

  // Most of the time goes on compiling, where a group keeps up to three cores busy.
  constexpr int kMostGroupsAtOnce = 4;
  const int threads = std::clamp(available_cpus() / 3, 2, kMostGroupsAtOnce);
  for_each_in_parallel(threads, groups.size(), [&](int /*worker*/, std::size_t group) {
    std::size_t place = firsts[group];
    for (const Case& each : groups[group]) {
      say(fmt::format("comparing bits: {}", each.name));
      const Job job = job_for(each, report.side);
      const Table expected = results_of(each, job, standard);
      for (DeviceReport& device : report.devices)
        device.cases[place] = run_case(each, job, expected, device.gpu);
      ++place;
    }
  });
}

}  // namespace lyapscan::checking
