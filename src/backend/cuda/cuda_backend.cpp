#include "backend/cuda/cuda_backend.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <mutex>

#include "backend/cpu/cpu_backend.hpp"
#include "backend/cuda/driver.hpp"
#include "backend/cuda/storage.hpp"
#include "backend/rounds.hpp"
#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "codegen/nvrtc.hpp"

namespace lyapscan {
namespace {

// While one worker copies and writes its results, the other keeps the device busy.
constexpr int kWorkersPerGpu = 2;

class Device {
 public:
  Device(Gpu gpu, const ModelSource& model)
      : gpu_(std::move(gpu)), model_(model), context_(gpu_.ordinal) {}
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  ~Device() { context_.enter_quietly(); }

  [[nodiscard]] const Gpu& gpu() const { return gpu_; }
  [[nodiscard]] const cuda::Context& context() const { return context_; }

  CUfunction function(Pass pass, kernel::Entry entry) {
    const std::lock_guard lock(mutex_);
    cuda::Module& module = modules_[static_cast<int>(pass)];
    if (!module) module = cuda::load_module(build_for_device(model_, pass, gpu_.arch));
    CUfunction function = nullptr;
    LYAPSCAN_CUDA(cuModuleGetFunction, &function, module.get(), entry_name(entry));
    return function;
  }

  // Under a watchdog, no more cells than a slow card finishes well within its two seconds.
  [[nodiscard]] std::size_t cells_per_launch(Pass pass) const {
    constexpr double kOperationsPerMultiprocessor = 1e5;  // a step, over all its threads
    constexpr double kWidePenalty = 8;
    if (!gpu_.watchdog) return std::numeric_limits<int>::max();
    const double threads = kOperationsPerMultiprocessor / model_.step_cost() /
                           (pass == Pass::kWide ? kWidePenalty : 1);
    return gpu_.multiprocessors * static_cast<std::size_t>(std::max(threads, 32.0));
  }

 private:
  Gpu gpu_;
  const ModelSource& model_;
  cuda::Context context_;
  std::mutex mutex_;
  std::array<cuda::Module, 2> modules_;
};

class DeviceWorker : public Batch {
 public:
  DeviceWorker(Device& device, const ModelSource& model, int result_rows)
      : device_(device), model_(model), result_rows_(result_rows) {}
  DeviceWorker(const DeviceWorker&) = delete;
  DeviceWorker& operator=(const DeviceWorker&) = delete;
  ~DeviceWorker() override { device_.context().enter_quietly(); }

  Table run(const Table& inputs, const kernel::Plan& plan, const OnProgress& progress) {
    device_.context().enter();
    if (!stream_) stream_ = cuda::create_stream();
    const std::size_t cells = inputs.columns();
    const int work_rows = kernel::WorkRows{model_.dimension, model_.constants}.count;
    if (!storage_ || storage_->capacity() < cells) {
      storage_.reset();
      storage_.emplace(stream_.get(), (cells + kernel::kWarp - 1) / kernel::kWarp * kernel::kWarp,
                       inputs.rows() + result_rows_ + work_rows);
    }
    Table results(result_rows_, cells);
    double* const device_inputs = storage_->values() + storage_->capacity() * work_rows;
    double* const device_results = device_inputs + inputs.values().size();
    launch_ = {device_inputs,           device_results, storage_->values(),
               storage_->status(),      nullptr,        0,
               static_cast<int>(cells), plan,           {}};

    storage_->reset(cells);
    LYAPSCAN_CUDA(cuMemcpyHtoDAsync, std::bit_cast<CUdeviceptr>(device_inputs),
                  inputs.values().data(), inputs.values().size_bytes(), stream_.get());
    run_rounds(*this, plan, model_.flow, progress);
    LYAPSCAN_CUDA(cuMemcpyDtoHAsync, results.values().data(),
                  std::bit_cast<CUdeviceptr>(device_results), results.values().size_bytes(),
                  stream_.get());
    LYAPSCAN_CUDA(cuStreamSynchronize, stream_.get());
    return results;
  }

  void launch(Pass pass, kernel::Entry entry, const kernel::Round& round, List list) override {
    CUfunction function = device_.function(pass, entry);
    const std::size_t total = storage_->size(list);
    const std::size_t slice = device_.cells_per_launch(pass);
    const unsigned threads =
        pass == Pass::kWide ? kernel::kWideBlockThreads : kernel::kBlockThreads;
    launch_.round = round;
    for (std::size_t first = 0; first < total; first += slice) {
      launch_.cells = storage_->list(list) + first;
      launch_.count = static_cast<int>(std::min(slice, total - first));
      std::array<void*, 1> arguments = {&launch_};
      const unsigned blocks = (launch_.count + threads - 1) / threads;
      LYAPSCAN_CUDA(cuLaunchKernel, function, blocks, 1, 1, threads, 1, 1, 0, stream_.get(),
                    arguments.data(), nullptr);
    }
  }

  std::size_t select(List to, List from, kernel::Status least, kernel::Status most) override {
    static_assert(kAll == 0 && kListCount == cuda::Storage::kLists && kernel::kRunning == 0);
    storage_->select(to, from, least, most);
    return storage_->size(to);
  }

 private:
  Device& device_;
  const ModelSource& model_;
  int result_rows_;
  kernel::Launch launch_ = {};
  cuda::Stream stream_;
  std::optional<cuda::Storage> storage_;
};

// A few cells spread over the axes, with orbits cut short enough for the CPU to be quick.
std::pair<Study, Table> trial_cells(Study study) {
  constexpr std::size_t kCells = 6;
  const double longest = study.model.flow ? 20 : 1000;
  Settings& settings = study.settings;
  const double shrink = std::min(1.0, longest / std::max(settings.transient, settings.duration));
  settings.transient =
      study.model.flow ? settings.transient * shrink : std::min(settings.transient, longest);
  settings.duration =
      study.model.flow ? settings.duration * shrink : std::min(settings.duration, longest);
  settings.max_period = std::min(settings.max_period, 64);
  settings.keep = 0;
  Table inputs(static_cast<int>(study.inputs.size()), kCells);
  for (std::size_t cell = 0; cell < kCells; ++cell) {
    inputs.set_column(cell, study.inputs);
    for (const auto& axis : study.axes)
      inputs(axis.input, cell) = std::lerp(axis.from, axis.to, mix_fraction(cell, axis.input));
  }
  return {std::move(study), std::move(inputs)};
}

class CudaBackend : public Backend {
 public:
  CudaBackend(const Study& study, const std::vector<Gpu>& gpus)
      : model_(generate_model(study.model, study.settings)),
        plan_(plan_of(study.settings, study.model.flow)) {
    Strings names;
    double cells =
        1 << 18;  // fills the largest card; the results of a batch also sit in host memory
    for (const auto& gpu : gpus) {
      Device& device = *devices_.emplace_back(std::make_unique<Device>(gpu, model_));
      device.context().enter();
      device.function(Pass::kFast, kernel::Entry::kStart);
      cells = std::min(cells, cells_that_fit(study, gpu));
      names.push_back(fmt::format("{} (sm_{})", gpu.name, gpu.arch));
    }
    for (std::size_t i = 0; i < kWorkersPerGpu * gpus.size(); ++i) {
      workers_.push_back(
          std::make_unique<DeviceWorker>(*devices_[i % gpus.size()], model_, result_rows(study)));
    }
    const auto batch = static_cast<std::size_t>(cells);
    info_ = {"cuda", join(names) + compare_with_cpu(study), static_cast<int>(workers_.size()),
             batch, std::min(batch, kThreadsToFill * gpus[0].multiprocessors)};
    constexpr int kSlowDoubles = 16;
    if (gpus[0].double_penalty >= kSlowDoubles && !model_.single) {
      info_.hardware +=
          fmt::format("; doubles run at 1/{} speed on this card, see --precision single",
                      gpus[0].double_penalty);
    }
  }

  [[nodiscard]] Info info() const override { return info_; }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    return workers_[worker]->run(inputs, plan_, progress);
  }

 private:
  static constexpr std::size_t kThreadsToFill = 512;  // a multiprocessor

  [[nodiscard]] double cells_that_fit(const Study& study, const Gpu& gpu) const {
    constexpr double kUsable = 0.8;  // of the free memory; the driver needs some for launches
    constexpr double kHostBytes = 48e6;
    constexpr double kOperationsPerMultiprocessor = 1e10;  // a few seconds, which a crash may lose
    std::size_t free = 0;
    std::size_t total = 0;
    LYAPSCAN_CUDA(cuMemGetInfo, &free, &total);
    const double fit = kUsable * static_cast<double>(free) / kWorkersPerGpu /
                       static_cast<double>(bytes_per_cell(study, model_));
    if (fit < 1) fail("{} is out of memory: {} bytes are free", gpu.name, free);
    const double timely = gpu.multiprocessors *
                          std::max<double>(kThreadsToFill, kOperationsPerMultiprocessor /
                                                               cell_cost(study.settings, model_));
    return std::min({fit, timely, std::max(1.0, kHostBytes / sizeof(double) / result_rows(study))});
  }

  // Returns a note for the user.
  std::string compare_with_cpu(const Study& whole) {
    const auto [study, inputs] = trial_cells(whole);
    Table expected;
    try {
      expected = open_cpu_backend(study, choose_isa("auto"), 1)->run_quietly(0, inputs);
    } catch (const Interrupted&) {
      throw;
    } catch (const RunError& error) {
      return fmt::format("; NOT compared with the CPU: {}", error.what());
    }
    for (const auto& device : devices_) {
      const Table found = DeviceWorker(*device, model_, expected.rows())
                              .run(inputs, plan_of(study.settings, model_.flow),
                                   [](double /*done*/) { stop_if_asked(); });
      if (std::memcmp(found.values().data(), expected.values().data(),
                      found.values().size_bytes()) != 0) {
        fail(
            "{} does not give the same bits as the CPU on trial cells, so it cannot be trusted; "
            "use --backend cpu, and report the output of scripts/gpu-check.sh",
            device->gpu().name);
      }
    }
    return "; trial cells match the CPU bit for bit";
  }

  ModelSource model_;
  kernel::Plan plan_;
  std::vector<std::unique_ptr<Device>> devices_;
  std::vector<std::unique_ptr<DeviceWorker>> workers_;
  Info info_;
};

}  // namespace

std::unique_ptr<Backend> open_cuda_backend(const Study& study) {
  return std::make_unique<CudaBackend>(study, find_gpus());
}

}  // namespace lyapscan
