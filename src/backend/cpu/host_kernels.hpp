// The kernels that a CPU runs. A job starts on the generic build, which is inside the program. Each
// part of each pass is compiled for the model once that is expected to pay, and then takes over.
// The records and the bits are the same in both, so this can happen between any two launches.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <deque>
#include <mutex>
#include <optional>

#include "backend/cpu/generic_build.hpp"
#include "base/background.hpp"
#include "codegen/host_compiler.hpp"
#include "kernels/launch.hpp"

namespace lyapscan {

enum class Compiling {
  kWhenItPays,
  kAlways,  ///< the generic build is not used, so a job waits for the compiler
  kNever,
};

/// What LYAPSCAN_COMPILE asks for. Throws InputError.
Compiling compiling_from_environment();

/// About how long one core takes to compile a part.
double seconds_to_compile(const ModelSource& model, Pass pass, KernelPart part);

/// Safe on any thread. Its destructor stops the compilers that it has started.
class HostKernels {
 public:
  /// `cells` is how many will be started in all, or 0 if that is not known. Throws RunError.
  HostKernels(ModelSource model, const Isa& isa, double cells = 0,
              Compiling compiling = compiling_from_environment(),
              KernelCache cache = KernelCache());
  HostKernels(const HostKernels&) = delete;
  HostKernels& operator=(const HostKernels&) = delete;
  ~HostKernels() { is_closing_ = true; }

  /// Whether a pass can be run, after waiting for up to `patience`. Throws RunError.
  bool ready(Pass pass, std::chrono::milliseconds patience);
  /// Starts to compile a pass now, for work that will come later and all at once.
  void specialise_ahead(Pass pass);
  /// Runs a task's integration, or the life cycle for a task that has none. The pass must be ready.
  void run(kernel::Queue queue, const kernel::Launch& launch);

  [[nodiscard]] const ModelSource& model() const { return model_; }
  [[nodiscard]] kernel::Footprint footprint() const { return footprint_; }
  /// Whether the specialised build of a part has taken over.
  [[nodiscard]] bool is_specialised(Pass pass, KernelPart part) const {
    return parts_[index_of_part(pass, part)].specialised != nullptr;
  }

 private:
  using Entry = void(const kernel::Launch*);
  using Entries = std::array<Entry*, kernel::kTaskCount>;

  struct Specialised {
    std::optional<Library> library;  // empty if it is not to be had
    Entries entries = {};
  };

  struct Part {
    Part(std::function<Specialised()> find, std::function<Specialised()> build)
        : cached(std::move(find)), compiled(std::move(build)) {}

    std::atomic<const Specialised*> specialised = nullptr;
    std::atomic<double> generic_seconds = 0;  // of the processor, over all threads
    std::atomic<bool> is_compiled_ahead = false;
    Background<Specialised> cached, compiled;
  };

  struct Generic {
    std::once_flag loaded;
    std::optional<GenericBuild> build;
    Entries entries = {};
  };

  static int index_of_part(Pass pass, KernelPart part);
  const HostCompiler& compiler();
  [[nodiscard]] Specialised load(const std::string& bytes, KernelPart part) const;
  Specialised find(Pass pass, KernelPart part);
  Specialised compile(Pass pass, KernelPart part);
  void specialise_if_it_pays(Pass pass, KernelPart part, double generic_seconds);

  ModelSource model_;
  Isa isa_;
  double cells_;
  Compiling compiling_;
  KernelCache cache_;
  kernel::Footprint footprint_ = {};
  std::atomic<double> cells_started_ = 0;
  std::atomic<bool> is_closing_ = false;
  std::once_flag has_compiler_;
  std::optional<HostCompiler> compiler_;  // made on first use, since finding one starts a process
  std::array<Generic, kernel::kPassCount> generic_;
  std::deque<Part> parts_;  // last, so that its threads end before anything that they use
};

}  // namespace lyapscan
