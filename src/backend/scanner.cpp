#include "backend/scanner.hpp"

#include <cmath>
#include <future>
#include <mutex>

#include "backend/cpu/cpu_engine.hpp"
#include "backend/cuda/cuda_engine.hpp"
#include "backend/expected_time.hpp"
#include "backend/growing_past.hpp"
#include "backend/noise/noise_engine.hpp"
#include "backend/reference/reference_engine.hpp"
#include "base/interrupt.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {
namespace {

// Which is expected to be quicker, with the reason as the user will read it.
struct Forecast {
  Forecast(const Study& study, const BackendChoice& choice, const std::vector<Gpu>& gpus) {
    const ExpectedTime on_cpu = expected_on_cpu(study, choice);
    const ExpectedTime on_gpus = expected_on_gpus(study, choice, gpus);
    favours_cpu = on_cpu.total() < on_gpus.total();
    note = fmt::format("; {}: roughly {} on the CPU, and {} on the GPU",
                       favours_cpu ? "the CPU is likely to be quicker than a GPU"
                                   : "the GPU is likely to be quicker",
                       text_of(on_cpu), text_of(on_gpus));
  }

  static std::string text_of(ExpectedTime time) {
    return (time.starting > 0 ? format_duration(time.starting) + " to start plus " : "") +
           format_duration(time.computing);
  }

  bool favours_cpu;
  std::string note;
};

// What `open` gives, or null if it throws a RunError, whose message is then in `cause`.
template <class Open>
std::unique_ptr<Engine> try_to(const Open& open, std::string& cause) {
  try {
    return open();
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError& error) {
    cause = error.what();
    return nullptr;
  }
}

std::unique_ptr<Engine> open_gpus_in_background(const Study& study, const std::vector<Gpu>& gpus,
                                                const BackendChoice& choice,
                                                const std::string& note) {
  const auto open = [&] { return open_cuda_engine(study, gpus, choice, note); };
  if (!choice.meanwhile || is_built_for_device(generate_model(study.model, study.settings),
                                               Pass::kFast, gpus[0].platform()))
    return open();
  auto engine = std::async(std::launch::async, open);
  std::mutex mutex;  // a future is not safe on several threads
  choice.meanwhile([&] {
    const std::lock_guard lock(mutex);
    return engine.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  });
  return engine.get();
}

// The engine that is expected to be quicker, or the other if that one cannot be opened.
std::unique_ptr<Engine> open_quicker_engine(const Study& study, const BackendChoice& choice) {
  const auto open_beside_gpus = [&] {
    const std::vector<Gpu> gpus = find_gpus();
    const Forecast forecast(study, choice, gpus);
    if (!forecast.favours_cpu) return open_gpus_in_background(study, gpus, choice, forecast.note);
    std::string no_cpu;  // the GPU's own note says why the CPU's kernels cannot be built
    auto cpu = try_to([&] { return open_cpu_engine(study, choice, forecast.note); }, no_cpu);
    return cpu ? std::move(cpu) : open_cuda_engine(study, gpus, choice, "");
  };
  std::string no_gpu;
  auto engine = try_to(open_beside_gpus, no_gpu);
  return engine ? std::move(engine) : open_cpu_engine(study, choice, "; no GPU: " + no_gpu);
}

std::unique_ptr<Engine> open_kernels(const Study& study, const BackendChoice& choice) {
  if (choice.name == "cuda") {
    const std::vector<Gpu> gpus = find_gpus();
    const Forecast forecast(study, choice, gpus);
    return open_cuda_engine(study, gpus, choice, forecast.favours_cpu ? forecast.note : "");
  }
  // Asking for an instruction set is asking for the CPU.
  if (choice.name == "cpu" || choice.isa != "auto") return open_cpu_engine(study, choice, "");
  return open_quicker_engine(study, choice);
}

std::unique_ptr<Engine> open_engine(const Study& study, const BackendChoice& choice) {
  choice.check();
  if (choice.name == "reference") return open_reference_engine(study, choice.thread_count());
  return with_growing_past(open_kernels(study, choice), study, choice);
}

class EngineBackend : public Backend {
 public:
  EngineBackend(std::shared_ptr<Engine> engine, const Settings& settings)
      : engine_(std::move(engine)), settings_(settings), info_(engine_->info(settings)) {}

  [[nodiscard]] Info info() const override { return info_; }

  Table run(int /*worker*/, const Table& inputs, const OnProgress& progress) override {
    return engine_->run(settings_, inputs, progress);
  }

  void run_parcels(int worker, const Supply& supply, const OnProgress& progress) override {
    if (!engine_->run_pooled(settings_, supply, progress))
      Backend::run_parcels(worker, supply, progress);
  }

 private:
  std::shared_ptr<Engine> engine_;
  Settings settings_;
  Info info_;
};

// The dimension needs the first exponent that makes their sum negative.
class LeadingExponents : public Backend {
 public:
  LeadingExponents(std::unique_ptr<Backend> inner, const ResultRows& rows, int resolvable)
      : inner_(std::move(inner)), rows_(rows), resolvable_(resolvable) {}

  [[nodiscard]] Info info() const override { return inner_->info(); }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    return limited(inner_->run(worker, inputs, progress));
  }

  void run_parcels(int worker, const Supply& supply, const OnProgress& progress) override {
    const auto limited_supply = [&](const Portion& portion) {
      std::vector<Parcel> parcels = supply(portion);
      for (Parcel& parcel : parcels) {
        parcel.deliver = [this, deliver = std::move(parcel.deliver)](const Table& results) {
          deliver(limited(results));
        };
      }
      return parcels;
    };
    inner_->run_parcels(worker, limited_supply, progress);
  }

 private:
  [[nodiscard]] Table limited(Table results) const {
    for (std::size_t cell = 0; cell < results.columns(); ++cell) {
      if (results(rows_.dimension, cell) >= rows_.exponents) results(rows_.dimension, cell) = NAN;
      results(rows_.resolved, cell) = std::min<double>(results(rows_.resolved, cell), resolvable_);
    }
    return results;
  }

  std::unique_ptr<Backend> inner_;
  ResultRows rows_;
  int resolvable_;
};

}  // namespace

std::unique_ptr<Backend> backend_of(std::shared_ptr<Engine> engine, const Settings& settings) {
  return std::make_unique<EngineBackend>(std::move(engine), settings);
}

struct Scanner::Shared {
  Study study;
  BackendChoice choice;
  std::shared_ptr<Engine> engine;
  int resolvable;
};

Scanner::Scanner(const Study& study, const BackendChoice& choice)
    : shared_(std::make_shared<Shared>(
          Shared{study,
                 {choice.name, choice.isa, choice.threads, choice.cells},
                 study.model.noise.counts() ? open_noise_engine(study, choice, open_engine)
                                            : open_engine(study, choice),
                 study.model.resolvable_exponents()})) {}

Table Scanner::run(const Settings& settings, const Table& inputs,
                   const OnProgress& progress) const {
  return run_cells(*backend(settings), inputs, progress);
}

std::unique_ptr<Backend> Scanner::backend(const Settings& settings) const {
  const Settings& own = study().settings;
  if (settings.single() != own.single() || (settings.mixed() && !own.mixed()) ||
      settings.adaptive() != own.adaptive() || settings.allows_taylor() != own.allows_taylor())
    reject("the precision and method are compiled into a scanner, so others need a new one");
  auto plain = backend_of(shared_->engine, settings);
  const Model& model = study().model;
  if (model.delays.terms.empty() && shared_->resolvable == model.dimension()) return plain;
  return std::make_unique<LeadingExponents>(std::move(plain), rows_of(model), shared_->resolvable);
}

const Study& Scanner::study() const { return shared_->study; }

Scanner Scanner::with_room_for(const Study& cells) const {
  if (cells.settings.history_points <= study().settings.history_points) return *this;
  return {cells, shared_->choice};
}

Scanner Scanner::on_cpu() const {
  if (shared_->engine->info(study().settings).gpus == 0) return *this;
  return {study(), BackendChoice{.name = "cpu", .threads = shared_->choice.threads, .cells = 0}};
}

std::string numerics_of(const Study& study, const BackendChoice& choice) {
  if (choice.name == "reference") return "reference";
  const std::string own = numerics_id(generate_model(study.model, study.settings));
  return study.model.noise.counts() ? fingerprint(own + numerics_of(without_noise(study), choice))
                                    : own;
}

}  // namespace lyapscan
