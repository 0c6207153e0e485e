#include "backend/expected_time.hpp"

#include <algorithm>
#include <cmath>

#include "backend/batch.hpp"
#include "backend/cpu/host_kernels.hpp"
#include "backend/cuda/budget.hpp"
#include "codegen/host_compiler.hpp"

namespace lyapscan {
namespace {

// The multiply-adds a second, as cell_cost counts them, of one lane of a CPU's vectors. The
// benchmark planes without early exit give 2e9 on a 2 GHz Xeon and 5e9 on a Zen 5.
constexpr double kLaneRate = 4e9;

// The generic build of the segments is about this many times slower.
constexpr double kGenericSlowdown = 4;

// Seconds for NVRTC to build the fast pass of a small model on two cores. A model of
// kOperationsToDouble operations takes twice as long.
constexpr double kNvrtcBuild = 5;
constexpr double kOperationsToDouble = 2000;

// Seconds to start the driver and open a card. An H200 in persistence mode takes 0.4.
constexpr double kOpeningCard = 0.5;

// A scanner whose cells are not known in advance serves many jobs, as in the explorer. It is judged
// by one picture of this size, and its start does not count.
constexpr double kPictureCells = 256 * 256;

bool serves_many_jobs(const BackendChoice& choice) {
  return choice.cells == 0 || std::isinf(choice.cells);
}

double orbits_of(const Study& study, const BackendChoice& choice) {
  return (serves_many_jobs(choice) ? kPictureCells : choice.cells) * (1 + study.settings.starts);
}

// What a job that computes for `computing` seconds loses by starting on the generic build.
double seconds_lost_to_start(const ModelSource& model, const Isa& isa, double computing) {
  constexpr KernelPart kPart = KernelPart::kSegments;
  if (find_for_host(HostCompiler(), model, Pass::kFast, kPart, isa)) return 0;
  return std::min((kGenericSlowdown - 1) * computing,
                  seconds_to_compile(model, Pass::kFast, kPart));
}

}  // namespace

ExpectedTime expected_on_cpu(const Study& study, const BackendChoice& choice) {
  const ModelSource model = generate_model(study.model, study.settings);
  const Isa isa = choose_isa(choice.isa);
  const int lanes = std::max(isa.vector_bytes / (model.single ? 4 : 8), 1);
  const double turns = std::ceil(orbits_of(study, choice) / lanes / choice.thread_count());
  const double computing = turns * cell_cost(study.settings, model) / kLaneRate;
  return {serves_many_jobs(choice) ? 0 : seconds_lost_to_start(model, isa, computing), computing};
}

ExpectedTime expected_on_gpus(const Study& study, const BackendChoice& choice,
                              const std::vector<Gpu>& gpus) {
  const ModelSource model = generate_model(study.model, study.settings);
  double rate = 0;
  for (const Gpu& gpu : gpus) rate += cuda::peak_rate(gpu, model);
  // However few the cells are, the last of them takes as long as a lone thread needs for it.
  ExpectedTime time = {0, orbits_of(study, choice) * cell_cost(study.settings, model) / rate +
                              cuda::lone_seconds(model, study.settings)};
  if (serves_many_jobs(choice)) return time;
  time.starting = kOpeningCard * static_cast<double>(gpus.size());
  if (!is_built_for_device(model, Pass::kFast, gpus[0].platform()))
    time.starting += kNvrtcBuild * (1 + model.size.operations / kOperationsToDouble);
  return time;
}

}  // namespace lyapscan
