#include "backend/cpu/cpu_backend.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>

#include "backend/rounds.hpp"
#include "codegen/host_compiler.hpp"

namespace lyapscan {
namespace {

// The kernels of a model. Most scans never need the wide pass, so it is built on first use.
class HostKernels {
 public:
  using Function = void(const kernel::Launch*);

  HostKernels(ModelSource model, Isa isa) : model_(std::move(model)), isa_(std::move(isa)) {}

  Function* function(Pass pass, kernel::Entry entry) {
    Loaded& loaded = passes_[static_cast<int>(pass)];
    const std::lock_guard lock(loaded.mutex);
    if (!loaded.review) {
      const auto binaries = build_for_host(compiler_, model_, pass, isa_);
      const Library& rounds = loaded.rounds.emplace(binaries.rounds);
      const Library& review = loaded.review.emplace(binaries.review);
      for (int i = 0; i < kernel::kEntryCount; ++i) {
        const auto each = static_cast<kernel::Entry>(i);
        const bool hot = each == kernel::Entry::kWatch || each == kernel::Entry::kMeasure;
        loaded.functions[i] = (hot ? rounds : review).function<Function>(entry_name(each));
      }
    }
    return loaded.functions[static_cast<int>(entry)];
  }

  [[nodiscard]] const ModelSource& model() const { return model_; }

 private:
  struct Loaded {
    std::mutex mutex;
    std::optional<Library> rounds, review;
    std::array<Function*, kernel::kEntryCount> functions = {};
  };

  ModelSource model_;
  Isa isa_;
  HostCompiler compiler_;
  std::array<Loaded, 2> passes_;
};

class HostBatch : public Batch {
 public:
  HostBatch(HostKernels& kernels, const kernel::Launch& launch)
      : kernels_(kernels), launch_(launch), status_(launch.columns, kernel::kRunning) {
    launch_.status = status_.data();
    lists_[kAll].resize(status_.size());
    std::iota(lists_[kAll].begin(), lists_[kAll].end(), 0);
  }

  void launch(Pass pass, kernel::Entry entry, const kernel::Round& round, List list) override {
    launch_.round = round;
    launch_.cells = lists_[list].data();
    launch_.count = static_cast<int>(lists_[list].size());
    kernels_.function(pass, entry)(&launch_);
  }

  std::size_t select(List to, List from, kernel::Status least, kernel::Status most) override {
    lists_[to] = lists_[from];
    std::erase_if(lists_[to],
                  [&](int cell) { return status_[cell] < least || status_[cell] > most; });
    return lists_[to].size();
  }

 private:
  HostKernels& kernels_;
  kernel::Launch launch_;
  std::vector<int> status_;
  std::array<std::vector<int>, kListCount> lists_;
};

class CpuBackend : public Backend {
 public:
  CpuBackend(const Study& study, const Isa& isa, int threads, const std::string& note)
      : kernels_(generate_model(study.model, study.settings), isa),
        plan_(plan_of(study.settings, study.model.flow)),
        rows_(result_rows(study)),
        work_(threads) {
    // Large batches keep lanes full. Small ones bound the memory, and the work a crash can lose.
    constexpr std::size_t kFewestCells = 48;
    constexpr double kMostCells = 4096;
    constexpr double kMostBytes = 96e6;
    constexpr double kMostOperations = 8e9;
    const ModelSource& model = kernels_.model();
    const double cells = std::min(
        {kMostCells,
         std::max(kMostOperations / cell_cost(study.settings, model), kFewestCells / 2.0),
         kMostBytes / std::max(threads, 8) / static_cast<double>(bytes_per_cell(study, model))});
    info_ = {"cpu",
             fmt::format("{} thread{}, {}{}", threads, threads == 1 ? "" : "s", isa.name, note),
             threads, static_cast<std::size_t>(std::max(cells, 1.0)), kFewestCells};
    kernels_.function(Pass::kFast, kernel::Entry::kStart);
  }

  [[nodiscard]] Info info() const override { return info_; }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    const ModelSource& model = kernels_.model();
    Table results(rows_, inputs.columns());
    auto& work = work_[worker];
    work.resize(std::max(
        work.size(), inputs.columns() * kernel::WorkRows{model.dimension, model.constants}.count));
    HostBatch batch(kernels_, {inputs.values().data(),
                               results.values().data(),
                               work.data(),
                               nullptr,
                               nullptr,
                               0,
                               static_cast<int>(inputs.columns()),
                               plan_,
                               {}});
    run_rounds(batch, plan_, model.flow, progress);
    return results;
  }

 private:
  HostKernels kernels_;
  kernel::Plan plan_;
  int rows_;
  std::vector<std::vector<double>> work_;
  Info info_;
};

}  // namespace

std::unique_ptr<Backend> open_cpu_backend(const Study& study, const Isa& isa, int threads,
                                          const std::string& note) {
  return std::make_unique<CpuBackend>(study, isa, threads, note);
}

}  // namespace lyapscan
