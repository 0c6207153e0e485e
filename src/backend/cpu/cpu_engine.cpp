#include "backend/cpu/cpu_engine.hpp"

#include <algorithm>
#include <mutex>

#include "backend/cpu/host_batch.hpp"
#include "backend/cpu/pool.hpp"

namespace lyapscan {
namespace {

// The generic build has one instruction set, so the choice of one is a choice to compile.
Compiling compiling_for(const BackendChoice& choice) {
  const Compiling asked = compiling_from_environment();
  return choice.isa != "auto" && asked == Compiling::kWhenItPays ? Compiling::kAlways : asked;
}

class CpuEngine : public Engine {
 public:
  CpuEngine(std::shared_ptr<HostKernels> kernels, const Study& study, int threads,
            std::string hardware)
      : kernels_(std::move(kernels)),
        input_rows_(static_cast<int>(study.inputs.size())),
        threads_(threads),
        hardware_(std::move(hardware)) {}

  [[nodiscard]] Backend::Info info(const Settings& settings) const override {
    // Large batches keep lanes full. Small ones bound the memory, and the work a crash can lose.
    constexpr std::size_t kFewestCells = 48;
    constexpr double kMostCells = 4096;
    constexpr double kMostOperations = 8e9;
    const ModelSource& model = kernels_->model();
    const auto bytes = static_cast<double>(
        bytes_per_cell(kernels_->footprint(), input_rows_, result_rows(model, settings)));
    const double cells = std::min(
        {kMostCells,
         std::max(roominess() * kMostOperations / cell_cost(settings, model), kFewestCells / 2.0),
         thread_bytes() / bytes});
    return {"cpu", hardware_, threads_, static_cast<std::size_t>(std::max(cells, 1.0)),
            kFewestCells};
  }

  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress) override {
    std::vector<double> records = take_memory();
    HostBatch batch(*kernels_, settings, inputs, records);
    run_batch(batch, Launching::kInTurn, progress);
    const std::lock_guard lock(mutex_);
    spare_memory_.push_back(std::move(records));
    return batch.take_results();
  }

  bool run_pooled(const Settings& settings, const Supply& supply,
                  const OnProgress& progress) override {
    const Backend::Info own = info(settings);
    const Pool::Limits limits = {own.batch_cells, thread_bytes()};
    Table inputs(input_rows_, Pool::columns_for(limits));
    std::vector<double> records;
    Pool pool(*kernels_, settings, inputs, records, [&] { return supply(own.portion()); }, limits);
    run_batch(pool, Launching::kInTurn, [&](double /*share*/) { progress(pool.cells_done()); });
    return true;
  }

 private:
  // Only a map's cells with the same delays share a vector, so it takes more to fill one.
  [[nodiscard]] double roominess() const { return kernels_->model().shares_by_delay ? 8 : 1; }
  // Most of the room for a past is never touched.
  [[nodiscard]] double thread_bytes() const {
    const auto& traits = kernels_->model().traits;
    return (traits.contains("kDelays") && traits.at("kDelays") > 0 ? 8 : 1) * 96e6 /
           std::max(threads_, 8);
  }

  std::vector<double> take_memory() {
    const std::lock_guard lock(mutex_);
    if (spare_memory_.empty()) return {};
    auto memory = std::move(spare_memory_.back());
    spare_memory_.pop_back();
    return memory;
  }

  std::shared_ptr<HostKernels> kernels_;
  int input_rows_, threads_;
  std::string hardware_;
  std::mutex mutex_;
  std::vector<std::vector<double>> spare_memory_;
};

}  // namespace

std::unique_ptr<Engine> open_cpu_engine(const Study& study, const BackendChoice& choice,
                                        const std::string& note) {
  const Isa isa = choose_isa(choice.isa);
  const int threads = choice.thread_count();
  return std::make_unique<CpuEngine>(
      std::make_shared<HostKernels>(generate_model(study.model, study.settings), isa,
                                    choice.cells * (1 + study.settings.starts),
                                    compiling_for(choice)),
      study, threads,
      fmt::format("{} thread{}, {}{}", threads, threads == 1 ? "" : "s", isa.name, note));
}

std::unique_ptr<Engine> cpu_engine_with(std::shared_ptr<HostKernels> kernels, const Study& study,
                                        int threads) {
  return std::make_unique<CpuEngine>(std::move(kernels), study, threads, "");
}

}  // namespace lyapscan
