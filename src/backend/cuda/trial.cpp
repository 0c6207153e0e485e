#include "backend/cuda/trial.hpp"

#include <algorithm>
#include <cstring>

#include "backend/cpu/cpu_engine.hpp"
#include "backend/cpu/host_batch.hpp"
#include "base/interrupt.hpp"
#include "base/terminal.hpp"

namespace lyapscan::cuda {

Trial::Trial(const Study& study, const ModelSource& model, const BackendChoice& choice)
    : threads_(choice.thread_count()), settings_(study.settings) {
  constexpr std::size_t kCells = 6;
  const double longest = study.model.flow ? 20 : 1000;
  const double shrink = std::min(1.0, longest / std::max(settings_.transient, settings_.duration));
  for (double* time : {&settings_.transient, &settings_.duration})
    *time = study.model.flow ? *time * shrink : std::min(*time, longest);
  settings_.max_period = std::min(settings_.max_period, 64);
  settings_.keep = 0;
  if (model.size.matrix_free) settings_.max_steps = std::min(settings_.max_steps, 1e4);
  settings_.extend = settings_.realisations = 1;
  // Or the fast pass would hand every cell on unseen.
  if (settings_.method == Method::kRodas4) settings_.method = Method::kAuto;
  inputs_ = Table(static_cast<int>(study.inputs.size()), kCells);
  for (std::size_t cell = 0; cell < kCells; ++cell)
    inputs_.set_column(cell, sample_inputs(study, cell));
  try {
    cpu_ = std::make_shared<HostKernels>(model, choose_isa("auto"));
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError& error) {
    why_unchecked_ = error.what();
  }
}

const Table* Trial::expected(Pass pass) {
  const std::lock_guard lock(mutex_);
  auto& results = expected_[static_cast<int>(pass)];
  if (results || !why_unchecked_.empty()) return results ? &*results : nullptr;
  try {
    std::vector<double> records;
    HostBatch batch(*cpu_, settings_, inputs_, records, pass);
    run_batch(batch, Launching::kInTurn, [](double /*done*/) { stop_if_asked(); }, pass);
    return &results.emplace(batch.take_results());
  } catch (const Interrupted&) {
    throw;
  } catch (const RunError& error) {
    print_message(fmt::format("warning: the {} pass is NOT compared with the CPU: {}",
                              pass_name(pass), error.what()));
    return nullptr;
  }
}

void Trial::check(DeviceBatch& batch, Pass pass) {
  const Table* wanted = expected(pass);
  if (wanted == nullptr) return;
  const Table found =
      batch.run(settings_, inputs_, [](double /*done*/) { stop_if_asked(); }, pass, pass);
  if (std::memcmp(found.values().data(), wanted->values().data(), found.values().size_bytes()) !=
      0) {
    fail(
        "it does not give the same bits as the CPU on trial cells of the {} pass, so it cannot be "
        "trusted; use --backend cpu, and report the output of 'lyapscan devices --check'",
        pass_name(pass));
  }
}

std::string Trial::note() const {
  return why_unchecked_.empty() ? "trial cells match the CPU bit for bit"
                                : "NOT compared with the CPU: " + why_unchecked_;
}

}  // namespace lyapscan::cuda
