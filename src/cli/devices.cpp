#include <algorithm>

#include "backend/cuda/cuda_engine.hpp"
#include "base/cpus.hpp"
#include "base/embedded.hpp"
#include "base/terminal.hpp"
#include "base/waiting.hpp"
#include "cli/command.hpp"
#include "cli/device_check.hpp"
#include "cli/json.hpp"
#include "codegen/host_compiler.hpp"
#include "codegen/nvrtc.hpp"
#include "study/settings.hpp"

namespace lyapscan::cli {
namespace {

// What this machine has, for a program and for a person.
struct Inventory {
  Inventory() {
    add_cpu();
    add_gpus();
    add_nvrtc();
    about["cache"] = KernelCache::default_folder().string();
    text += fmt::format("cache     {} (at most {} MB)\n", KernelCache::default_folder().string(),
                        KernelCache::default_bound() / 1'000'000);
  }

  void add_cpu() {
    Strings sets;
    for (const auto& isa : instruction_sets()) {
      if (isa.supported) sets.push_back(isa.name);
    }
    const auto compiler = HostCompiler().version();
    about["cpu"] = {{"threads", available_cpus()},
                    {"isa", sets},
                    {"compiler", compiler ? Json(*compiler) : Json()}};
    text += fmt::format("cpu       {} threads; {}\ncompiler  {}\n", available_cpus(), join(sets),
                        compiler.value_or("none, so long jobs are slower; install g++, pip install "
                                          "ziglang, or set LYAPSCAN_CXX"));
  }

  void add_gpus() {
    about["gpus"] = Json::array();
    try {
      gpus = find_gpus();
    } catch (const RunError& error) {
      about["no_gpu"] = why_no_gpu = error.what();
      text += fmt::format("gpu       none: {}\n", error.what());
      return;
    }
    for (const auto& gpu : gpus) {
      about["gpus"].push_back({{"name", gpu.name},
                               {"arch", fmt::format("sm_{}", gpu.arch)},
                               {"memory", gpu.memory},
                               {"multiprocessors", gpu.multiprocessors},
                               {"double_penalty", gpu.double_penalty}});
      text += fmt::format(
          "gpu {}     {}, sm_{}, {} multiprocessors, {} MB, doubles at 1/{} speed\n", gpu.ordinal,
          gpu.name, gpu.arch, gpu.multiprocessors, gpu.memory >> 20, gpu.double_penalty);
    }
    about["driver"] = cuda_version_text(gpus[0].driver);
    text += fmt::format("driver    for CUDA {}\n", cuda_version_text(gpus[0].driver));
  }

  // The one that the newest card would get. If that card has none, then neither has any other.
  void add_nvrtc() {
    try {
      const Nvrtc nvrtc(gpus.empty() ? GpuPlatform()
                                     : std::ranges::max(gpus, {}, &Gpu::arch).platform());
      about["nvrtc"] = cuda_version_text(nvrtc.version());
      text += fmt::format("nvrtc     {}\n", cuda_version_text(nvrtc.version()));
    } catch (const RunError& error) {
      text += fmt::format("nvrtc     none: {}\n", error.what());
      if (!gpus.empty()) why_no_gpu = error.what();
    }
  }

  Json about = Json::object();
  std::string text;
  std::vector<Gpu> gpus;
  std::string why_no_gpu;  // empty if a card may be usable
};

void print_report(const Arguments& arguments, const Json& about, const std::string& text) {
  if (arguments.has("json")) {
    print_json(about);
  } else {
    print_text(text);
  }
}

int run_check(const Arguments& arguments) {
  constexpr int kNoUsableGpu = 77;  // the status by which test runners know a skipped test
  const Strings backends = {"auto", "cuda", "cpu"};
  const std::string backend = arguments.text("backend", "auto");
  parse_choice({backend, {"--backend"}}, "the back end to check", backends);
  const auto side =
      static_cast<int>(arguments.whole("size", checking::kFullSide, 2, checking::kFullSide));

  Inventory machine;
  machine.about["version"] = program_version();
  machine.text = fmt::format("lyapscan  {}\n{}", program_version(), machine.text);
  if (backend == "cpu") {
    machine.gpus.clear();
  } else if (!machine.why_no_gpu.empty()) {
    machine.about.update({{"passed", false}, {"no_gpu", machine.why_no_gpu}});
    print_report(arguments, machine.about,
                 machine.text +
                     "SKIPPED: there is no usable GPU, so nothing ran on one; "
                     "--backend cpu checks the CPU\n");
    return kNoUsableGpu;
  }
  const Waiting waiting("checking the devices");
  const checking::Report report =
      checking::check_devices(machine.gpus, side, [&](const auto& line) {
        if (!arguments.has("quiet")) print_message(line);
      });
  machine.about.update(check_as_json(report));
  print_report(arguments, machine.about, machine.text + check_as_text(report));
  return report.passed() ? 0 : 1;
}

int run_devices(const Arguments& arguments) {
  if (arguments.has("check")) return run_check(arguments);
  for (const char* option : {"backend", "size"}) {
    if (arguments.has(option)) reject("--{} is an option of 'devices --check'", option);
  }
  const Inventory machine;
  print_report(arguments, machine.about, machine.text);
  return 0;
}

}  // namespace

Command devices_command() {
  return {"devices",
          "Show the processors, GPUs and compilers that can be used, or test them",
          "lyapscan devices --check",
          {{"--check", "", "Compare each GPU's bits with the CPU's, and time both"},
           {"--backend", "cuda|cpu", "What to check (cuda)"},
           {"--size", "N", "The side of the timed plane (800); the other scans shrink with it"}},
          run_devices};
}

}  // namespace lyapscan::cli
