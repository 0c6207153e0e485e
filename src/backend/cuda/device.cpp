#include "backend/cuda/device.hpp"

#include "backend/cuda/budget.hpp"
#include "base/waiting.hpp"
#include "codegen/nvrtc.hpp"

namespace lyapscan::cuda {

Device::Device(Gpu gpu, const ModelSource& model, Trial& trial, GpuInspection* inspection)
    : gpu_(std::move(gpu)),
      model_(model),
      trial_(trial),
      inspection_(inspection),
      context_(gpu_.ordinal),
      wide_code_([this] { return build_for_device(model_, Pass::kWide, gpu_.platform()); }),
      fast_(load(Pass::kFast)) {
  for (int index = 1; index < kernel::kPassCount; ++index) {
    later_.emplace_back([this, pass = static_cast<Pass>(index)] {
      DevicePass kernels = load(pass);
      try_out(kernels, pass);
      return kernels;
    });
  }
  constexpr double kUsable = 0.8;  // the driver needs some memory for code and launches
  std::size_t free = 0;
  std::size_t total = 0;
  LYAPSCAN_CUDA(cuMemGetInfo, &free, &total);
  const double stacks = stack_reservation(gpu_, stack_allowance(model_, fast_.stack_bytes()));
  usable_bytes_ = kUsable * (static_cast<double>(free) - stacks);
  if (usable_bytes_ <= 0) {
    fail("it is out of memory: {} MB are free, and the threads' stacks may need {:.0f} MB",
         free >> 20, stacks / (1 << 20));
  }
  footprint_ = fast_.footprint();
  try_out(fast_, Pass::kFast);
}

Device::~Device() { context_.enter_quietly(); }

double Device::cells_that_fit(int input_rows, int result_rows) const {
  const auto bytes = static_cast<double>(bytes_per_cell(footprint_, input_rows, result_rows));
  // Each batch is rounded up to a warp, and the wide trial takes another.
  const double per_warp = kernel::kWarp * (footprint_.record_bytes + footprint_.arena_bytes);
  return (usable_bytes_ - (kBatches + 1) * per_warp) / kBatches / bytes;
}

Table Device::run(int slot, const Settings& settings, const Table& inputs,
                  const OnProgress& progress) {
  context_.enter();
  if (!batches_[slot]) {
    const auto passes = [this](Pass pass, auto patience) {
      return pass == Pass::kFast ? &fast_ : later_[static_cast<int>(pass) - 1].get(patience);
    };
    batches_[slot].emplace(gpu_, context_, model_, footprint_, passes, trial_.cpu(), inspection_);
  }
  return batches_[slot]->run(settings, inputs, progress);
}

// Beside the three compilers of one pass, there must be room for those of two more.
bool Device::has_idle_cores() const {
  constexpr int kCompilers = 9;
  return inspection_ == nullptr && trial_.cpu().threads >= kCompilers;
}

DevicePass Device::load(Pass pass) {
  const Waiting waiting(
      fmt::format("compiling the GPU's kernels for the {} pass", pass_name(pass)));
  // A card finishes most cells in less time than a compiler takes. So whatever is compiled only
  // once it is needed keeps the whole job waiting.
  if (has_idle_cores()) {
    if (HostKernels* const cpu = trial_.cpu().kernels) cpu->specialise_ahead(pass);
    // NVRTC cannot be stopped, and would take long over the wide pass of a large model.
    if (pass == Pass::kFast && is_small(model_.size) &&
        !is_built_for_device(model_, pass, gpu_.platform()))
      wide_code_.start();
  }
  context_.enter();
  if (pass != Pass::kWide) return {model_, build_for_device(model_, pass, gpu_.platform())};
  const ByPart<std::string>* code = nullptr;
  while (code == nullptr) code = wide_code_.get(std::chrono::seconds(1));
  return {model_, *code};
}

void Device::try_out(const DevicePass& kernels, Pass pass) const {
  if (inspection_ != nullptr) {
    // A scan would notice this only on a card whose memory is nearly full.
    const int allowed = stack_allowance(model_, fast_.stack_bytes());
    if (kernels.stack_bytes() <= allowed) return;
    fail("the {} pass needs {} bytes of stack a thread, but only {} are allowed for",
         pass_name(pass), kernels.stack_bytes(), allowed);
  }
  DeviceBatch batch(gpu_, context_, model_, footprint_,
                    [&](Pass /*pass*/, auto /*patience*/) { return &kernels; });
  trial_.check(batch, pass);
}

}  // namespace lyapscan::cuda
