#pragma once

#include <array>
#include <chrono>
#include <deque>

#include "base/background.hpp"
#include "codegen/host_compiler.hpp"
#include "kernels/launch.hpp"

namespace lyapscan {

/// The kernels of one pass, loaded into this process.
class HostPass {
 public:
  explicit HostPass(const HostBinaries& binaries);

  /// Runs a task's integration, or the life cycle for a task that has none.
  void run(kernel::Task task, const kernel::Launch& launch) const {
    entries_[static_cast<int>(task)](&launch);
  }
  [[nodiscard]] kernel::Footprint footprint() const;

 private:
  using Entry = void(const kernel::Launch*);

  ByPart<Library> parts_;
  std::array<Entry*, kernel::kTaskCount> entries_ = {};
};

/// The passes of a model. Most scans need only the fast one, so the others are built when first
/// asked for. A quick build is used only if the full one is not in the cache, and is replaced by
/// that if the work turns out to be long.
class HostKernels {
 public:
  /// Throws RunError.
  HostKernels(ModelSource model, const Isa& isa, Tuning first = Tuning::kFull,
              KernelCache cache = KernelCache());

  /// Null if it is not there within `patience`. Throws RunError.
  const HostPass* pass(Pass which, std::chrono::milliseconds patience = {});
  [[nodiscard]] const ModelSource& model() const { return model_; }
  [[nodiscard]] kernel::Footprint footprint() const { return footprint_; }

 private:
  using Clock = std::chrono::steady_clock;

  struct Built {
    HostPass pass;
    Tuning tuning;
    Clock::time_point time;
  };

  Built build(Pass which, Tuning tuning) const;

  ModelSource model_;
  Isa isa_;
  HostCompiler compiler_;
  std::deque<Background<Built>> first_, full_;  // by pass
  kernel::Footprint footprint_ = {};
};

}  // namespace lyapscan
