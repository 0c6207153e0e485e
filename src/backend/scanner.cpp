#include "backend/scanner.hpp"

#include <cmath>

#include "backend/cpu/cpu_engine.hpp"
#include "backend/cuda/budget.hpp"
#include "backend/cuda/cuda_engine.hpp"
#include "backend/noise/noise_engine.hpp"
#include "backend/reference/reference_engine.hpp"
#include "base/interrupt.hpp"
#include "codegen/kernel_source.hpp"

namespace lyapscan {
namespace {

// Null if a GPU is likely to be quicker, or the CPU's kernels cannot be built.
std::unique_ptr<Engine> open_cpu_if_quicker(const Study& study, const BackendChoice& choice) {
  const ModelSource model = generate_model(study.model, study.settings);
  if (!cuda::is_quicker_on_cpu(model, study.settings, choice)) return nullptr;
  try {
    return open_cpu_engine(study, choice, "; quicker than a GPU for so few cells of such length");
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError&) {
    return nullptr;
  }
}

std::unique_ptr<Engine> open_engine(const Study& study, const BackendChoice& choice) {
  choice.check();
  if (choice.name == "reference") return open_reference_engine(study, choice.thread_count());
  if (choice.name == "cuda") return open_cuda_engine(study, choice);
  std::string note;
  // Asking for an instruction set is asking for the CPU.
  if (choice.name == "auto" && choice.isa == "auto") {
    try {
      find_gpus();  // their absence is the better reason to give
      auto cpu = open_cpu_if_quicker(study, choice);
      return cpu ? std::move(cpu) : open_cuda_engine(study, choice);
    } catch (const Interrupted&) {
      throw;
    } catch (const RunError& error) {
      note = fmt::format("; no GPU: {}", error.what());
    }
  }
  return open_cpu_engine(study, choice, note);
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
    const auto limited_supply = [&] {
      std::vector<Parcel> parcels = supply();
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

Scanner::Scanner(const Study& study, const BackendChoice& choice)
    : engine_(study.model.noise.counts() ? open_noise_engine(study, choice, open_engine)
                                         : open_engine(study, choice)),
      rows_(rows_of(study.model)),
      resolvable_(study.model.resolvable_exponents()),
      has_all_exponents_(study.model.delays.terms.empty() && resolvable_ == rows_.n),
      single_(study.settings.single),
      adaptive_(study.settings.adaptive()),
      taylor_(study.settings.allows_taylor()) {}

Table Scanner::run(const Settings& settings, const Table& inputs,
                   const OnProgress& progress) const {
  return run_cells(*backend(settings), inputs, progress);
}

std::unique_ptr<Backend> Scanner::backend(const Settings& settings) const {
  if (settings.single != single_ || settings.adaptive() != adaptive_ ||
      settings.allows_taylor() != taylor_)
    reject("the precision and method are compiled into a scanner, so others need a new one");
  auto plain = backend_of(engine_, settings);
  if (has_all_exponents_) return plain;
  return std::make_unique<LeadingExponents>(std::move(plain), rows_, resolvable_);
}

std::string numerics_of(const Study& study, const BackendChoice& choice) {
  if (choice.name == "reference") return "reference";
  const std::string own = numerics_id(generate_model(study.model, study.settings));
  return study.model.noise.counts() ? fingerprint(own + numerics_of(without_noise(study), choice))
                                    : own;
}

}  // namespace lyapscan
