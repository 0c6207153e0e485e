#include "backend/cpu/host_kernels.hpp"

#include "backend/batch.hpp"

namespace lyapscan {

HostPass::HostPass(const HostBinaries& binaries)
    : rounds_(binaries.rounds), laps_(binaries.laps), review_(binaries.review) {
  for (int index = 0; index < kernel::kTaskCount; ++index) {
    const auto task = static_cast<Task>(index);
    const Library& library = !is_sweep(task) ? review_ : kernel::is_lap(task) ? laps_ : rounds_;
    entries_[index] = library.function<Entry>(entry_name(task));
  }
}

kernel::Footprint HostPass::footprint() const {
  kernel::Footprint footprint = {};
  review_.function<void(kernel::Footprint*)>("lyapscan_footprint")(&footprint);
  return footprint;
}

HostKernels::HostKernels(ModelSource model, const Isa& isa)
    : model_(std::move(model)), fast_(build_for_host(compiler_, model_, Pass::kFast, isa)) {
  for (int index = 1; index < kernel::kPassCount; ++index) {
    later_.emplace_back([this, isa, index] {
      return HostPass(build_for_host(compiler_, model_, static_cast<Pass>(index), isa));
    });
  }
}

}  // namespace lyapscan
