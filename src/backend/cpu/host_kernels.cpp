#include "backend/cpu/host_kernels.hpp"

#include "backend/batch.hpp"

namespace lyapscan {

HostPass::HostPass(const HostBinaries& binaries)
    : parts_{Library(binaries[0]), Library(binaries[1]), Library(binaries[2])} {
  for (int index = 0; index < kernel::kTaskCount; ++index) {
    const auto task = static_cast<Task>(index);
    entries_[index] = parts_[part_for(task)].function<Entry>(entry_name(task));
  }
}

kernel::Footprint HostPass::footprint() const {
  kernel::Footprint footprint = {};
  parts_[part_for(Task::kAdvance)].function<void(kernel::Footprint*)>("lyapscan_footprint")(
      &footprint);
  return footprint;
}

HostKernels::HostKernels(ModelSource model, const Isa& isa, Tuning first, KernelCache cache)
    : model_(std::move(model)), isa_(isa), compiler_(std::move(cache)) {
  for (int index = 0; index < kernel::kPassCount; ++index) {
    const auto which = static_cast<Pass>(index);
    first_.emplace_back([this, which, first] { return build(which, first); });
    full_.emplace_back([this, which] { return build(which, Tuning::kFull); });
  }
  footprint_ = pass(Pass::kFast, std::chrono::years(1))->footprint();
}

HostKernels::Built HostKernels::build(Pass which, Tuning tuning) const {
  if (tuning == Tuning::kQuick && is_built_for_host(compiler_, model_, which, isa_))
    tuning = Tuning::kFull;
  return {HostPass(build_for_host(compiler_, model_, which, isa_, tuning)), tuning, Clock::now()};
}

const HostPass* HostKernels::pass(Pass which, std::chrono::milliseconds patience) {
  // About what the full build would take.
  const std::chrono::seconds longest_use(which == Pass::kFast ? 6 : 15);
  const Built* built = first_[static_cast<int>(which)].get(patience);
  if (built == nullptr) return nullptr;
  if (built->tuning == Tuning::kQuick && compiler_.version() &&
      Clock::now() - built->time > longest_use) {
    if (const Built* full = full_[static_cast<int>(which)].get({})) built = full;
  }
  return &built->pass;
}

}  // namespace lyapscan
