#include "check/plane.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "backend/cuda/plain_kernel.hpp"
#include "backend/expected_time.hpp"
#include "base/interrupt.hpp"
#include "base/process.hpp"
#include "check/difference.hpp"
#include "codegen/host_compiler.hpp"

namespace lyapscan::checking {
namespace {

// The plane shrinks until it is expected to take no longer than this. With the compiling and the
// small scans, the whole check of one card then fits five minutes.
constexpr double kMostCardSeconds = 30, kMostCpuSeconds = 150;

// The passes that the plane's cells need.
constexpr std::array kPlanePasses = {Pass::kFast, Pass::kWide};

template <class Work>
double seconds_for(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

Study plane_study(int side) {
  Overrides overrides;
  overrides.axes = {fmt::format("v=0:1:{}", side), fmt::format("r=2:3.5:{}", side)};
  return embedded_study("configs/models/vigilance.toml", overrides);
}

// The rows v and r, for the plain kernel.
Table plane_parameters(int side) {
  const Study study = plane_study(side);
  const Grid grid(study);
  Table parameters(2, grid.size());
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    const auto inputs = grid.inputs(cell);
    for (int axis = 0; axis < 2; ++axis) parameters(axis, cell) = inputs[study.axes[axis].input];
  }
  return parameters;
}

BackendChoice choice_for(int side) { return {.cells = 1.0 * side * side}; }

// The side of a plane that takes `limit` seconds, if one of this side takes `seconds`.
int side_within(double limit, int side, double seconds) {
  return static_cast<int>(std::clamp(side * std::sqrt(limit / seconds), 2.0, 1.0 * kFullSide));
}

// Tries ever larger planes until one takes long enough to show the card's speed.
int side_for_card(const Gpu& gpu, int most_side) {
  constexpr double kTellingSeconds = 1;
  const PlainKernel plain = open_plain_kernel(gpu);
  for (int side = 2; side < most_side; side *= 2) {
    const Table parameters = plane_parameters(side);
    const double seconds = seconds_for([&] { plain(parameters); });
    if (seconds > kTellingSeconds)
      return std::min(most_side, side_within(kMostCardSeconds, side, seconds));
  }
  return most_side;
}

// The setting that hides all cards but this one from another process.
std::string only_card(const Gpu& gpu) {
  const auto visible = environment("CUDA_VISIBLE_DEVICES");
  const Strings cards = visible ? split_text(*visible, ',') : Strings{};
  return "CUDA_VISIBLE_DEVICES=" +
         (gpu.ordinal < std::ssize(cards) ? cards[gpu.ordinal] : std::to_string(gpu.ordinal));
}

double time_scan(const Path& study, const std::string& backend, const Path& output,
                 const Strings& variables = {}) {
  Outcome outcome = {};
  const double seconds = seconds_for([&] {
    outcome = run_program(
        {own_program(), "scan", study, "--backend", backend, "-o", output, "--force", "--quiet"},
        variables);
  });
  stop_if_asked();
  if (outcome.status != 0)
    fail("the scan on {} ended with status {}: {}", backend, outcome.status, trim(outcome.errors));
  return seconds;
}

double share_that_agrees(const std::vector<double>& plain, const Path& scan) {
  // A chaotic exponent over 40,000 steps scatters by up to 0.01 between two roundings.
  constexpr double kClose = 0.02;
  const auto largest = ResultFile::open(scan).read_whole("lyapunov_max");
  double agreeing = 0;
  for (std::size_t cell = 0; cell < plain.size(); ++cell)
    agreeing += std::abs(plain[cell] - largest.at(cell)) < kClose ? 1 : 0;
  return agreeing / static_cast<double>(plain.size());
}

// A RunError becomes the card's failure, and the other cards go on.
template <class Work>
void for_each_working_card(Report& report, const Work& work) {
  for (DeviceReport& device : report.devices) {
    if (!device.gpu || !device.plane_failure.empty()) continue;
    try {
      work(device);
    } catch (const Interrupted&) {
      throw;
    } catch (const RunError& error) {
      device.plane_failure = error.what();
    }
  }
}

class TimedPlane {
 public:
  explicit TimedPlane(int side)
      : side_(side),
        job_(scan_job(plane_study(side))),
        model_(generate_model(job_.study.model, job_.study.settings)) {
    write_file(study_file_, study_text(job_.study));
  }

  void run_on_cpu(Report& report) const {
    report.cpu_compiling = seconds_for([&] {
      for (const Pass pass : kPlanePasses)
        build_for_host(HostCompiler(), model_, pass, choose_isa("auto"));
    });
    report.cpu_expected = expected_on_cpu(job_.study, choice_for(side_)).computing;
    report.cpu_scan = time_scan(study_file_, "cpu", cpu_file_);
  }

  // It must come after run_on_cpu, whose result it compares with.
  void run_on_card(DeviceReport& device) const {
    const Gpu& gpu = *device.gpu;
    CardTimes& times = device.times;
    times.compiling = seconds_for([&] {
      for (const Pass pass : kPlanePasses) build_for_device(model_, pass, gpu.platform());
    });
    times.expected = expected_on_gpus(job_.study, choice_for(side_), {gpu}).computing;
    const Path card_file = folder_ / "card.h5";
    times.scan = time_scan(study_file_, "cuda", card_file, {only_card(gpu)});
    device.plane_failure = first_difference(job_, card_file, cpu_file_).value_or("");

    const PlainKernel plain = open_plain_kernel(gpu);
    const Table parameters = plane_parameters(side_);
    std::vector<double> largest;
    times.plain_kernel = seconds_for([&] { largest = plain(parameters); });
    times.plain_agreement = share_that_agrees(largest, cpu_file_);
  }

 private:
  int side_;
  Job job_;
  ModelSource model_;
  TemporaryFolder folder_;
  Path study_file_ = folder_ / "plane.toml", cpu_file_ = folder_ / "cpu.h5";
};

}  // namespace

void time_plane(Report& report, int most_side, const Narrator& say) {
  const double cpu_seconds =
      expected_on_cpu(plane_study(most_side), choice_for(most_side)).computing;
  int side = std::min(most_side, side_within(kMostCpuSeconds, most_side, cpu_seconds));
  for_each_working_card(report,
                        [&](DeviceReport& device) { side = side_for_card(*device.gpu, side); });
  report.side = side;

  const TimedPlane plane(side);
  say(fmt::format("timing a plane of {0}x{0} cells on the CPU", side));
  plane.run_on_cpu(report);
  for_each_working_card(report, [&](DeviceReport& device) {
    say(fmt::format("timing it on GPU {}", device.gpu->ordinal));
    plane.run_on_card(device);
  });
}

}  // namespace lyapscan::checking
