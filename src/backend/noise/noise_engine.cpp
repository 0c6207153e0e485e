#include "backend/noise/noise_engine.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

#include "backend/noise/ensemble.hpp"
#include "backend/noise/step_bias.hpp"

namespace lyapscan {
namespace {

using Columns = std::vector<std::size_t>;

// Reports the stages of a run as one progress, in which each stage has a share by its weight.
class Stages {
 public:
  Stages(const OnProgress& whole, double total_weight) : whole_(whole), total_(total_weight) {}

  OnProgress next(double weight) {
    const double from = used_ / total_, to = (used_ += weight) / total_;
    return [&whole = whole_, from, to](double done) { whole(std::lerp(from, to, done)); };
  }

 private:
  const OnProgress& whole_;
  double total_, used_ = 0;
};

// The weights of the later stages, where the first sample of the realisations has 1. The first
// check takes half as many steps. The second serves only the few cells that fail the first.
constexpr std::array<double, kCheckingFactors.size()> kCheckWeights = {0.5, 0.1};
// One orbit without noise can be extended, and can need a kernel of its own, so it is never free.
constexpr double kLeastSilentWeight = 0.15;

class NoiseEngine : public Engine {
 public:
  NoiseEngine(const Study& study, const BackendChoice& choice, OpenEngine open)
      : study_(study), rows_(rows_of(study.model)), choice_(choice), open_(std::move(open)) {
    Study batch = study;
    batch.inputs.insert(batch.inputs.end(), {0, 1});  // the first realisation alone
    BackendChoice for_batches = choice;
    for_batches.cells *= realisation_batches(study.settings);
    random_ = open_(batch, for_batches);
    choice_.meanwhile = {};  // it is for the constructor alone
  }

  [[nodiscard]] Backend::Info info(const Settings& settings) const override {
    Backend::Info info = random_->info(settings);
    for (std::size_t* cells : {&info.batch_cells, &info.least_cells})
      *cells = std::max<std::size_t>(*cells / realisation_batches(settings), 1);
    return info;
  }

  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress) override {
    SilenceTest is_silent(study_.model);
    Columns silent, sampled;
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      const bool has_no_noise = is_silent(inputs.column(cell));
      if (has_no_noise) silent.push_back(cell);
      if (!has_no_noise || !study_.model.noise.threshold_texts.empty()) sampled.push_back(cell);
    }
    Table results(result_rows(rows_, settings), inputs.columns());
    std::ranges::fill(results.values(), NAN);
    const bool checks_steps = study_.model.flow && !settings.trace;
    const auto orbits = static_cast<double>(sampled.size()) * settings.realisations;
    const double sampled_weight =
        sampled.empty() ? 0 : 1 + (checks_steps ? kCheckWeights[0] + kCheckWeights[1] : 0);
    const double silent_weight =
        silent.empty() ? 0
                       : std::max(kLeastSilentWeight,
                                  static_cast<double>(silent.size()) / std::max(orbits, 1.0));
    Stages stages(progress, sampled_weight + silent_weight);
    if (!sampled.empty()) {
      sample(settings, inputs, sampled, results, stages.next(1));
      if (checks_steps) check_steps(settings, inputs, sampled, results, stages);
    }
    if (!silent.empty())
      follow_without_noise(settings, inputs, silent, results, stages.next(silent_weight));
    return results;
  }

 private:
  void sample(const Settings& settings, const Table& inputs, const Columns& cells, Table& results,
              const OnProgress& progress) {
    const std::size_t batches = realisation_batches(settings);
    const std::size_t realisations = settings.trace ? 1 : settings.realisations;
    Table all(inputs.rows() + kernel::kBatchInputs, cells.size() * batches);
    for (std::size_t column = 0; column < all.columns(); ++column) {
      for (int row = 0; row < inputs.rows(); ++row)
        all(row, column) = inputs(row, cells[column / batches]);
      const std::size_t first = column % batches * realisations / batches;
      const std::size_t end = (column % batches + 1) * realisations / batches;
      all(inputs.rows() + kernel::kFirstRealisation, column) = static_cast<double>(first);
      all(inputs.rows() + kernel::kRealisationCount, column) = static_cast<double>(end - first);
    }
    const auto backend = backend_of(random_, settings);
    // A lone orbit has no other cells to keep the threads busy.
    const Table tallies = choice_.cells <= 2 ? run_cells(*backend, all, progress)
                                             : backend->run_all(0, all, progress);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      Ensemble ensemble(study_.model, settings);
      for (std::size_t batch = 0; batch < batches; ++batch)
        ensemble.add(tallies, k * batches + batch);
      results.set_column(cells[k], ensemble.results());
    }
  }

  void check_steps(Settings settings, const Table& inputs, Columns cells, Table& results,
                   Stages& stages) {
    std::erase_if(cells,
                  [&](std::size_t cell) { return !has_estimates(rows_, results.column(cell)); });
    const auto order = jumps_with_state(study_.model) ? StepOrder::kHalf : StepOrder::kOne;
    Table second(results.rows(), results.columns());
    for (std::size_t check = 0; check < kCheckingFactors.size(); ++check) {
      const OnProgress progress = stages.next(kCheckWeights[check]);
      if (cells.empty()) continue;
      const double factor = kCheckingFactors[check];
      settings.step_factor = factor;
      sample(settings, inputs, cells, second, progress);
      Columns failed;
      for (const std::size_t cell : cells) {
        auto own = results.column(cell);
        if (has_estimates(rows_, second.column(cell))) {
          allow_for_step_bias(rows_, own, second.column(cell), factor, order);
        } else if (factor == kCheckingFactors.back()) {
          mark_as_coarse(rows_, own);
        } else {
          failed.push_back(cell);
        }
        results.set_column(cell, own);
      }
      cells = failed;
    }
  }

  // All but the extinctions, which keep their values and have no error.
  void follow_without_noise(const Settings& settings, const Table& inputs, const Columns& cells,
                            Table& results, const OnProgress& progress) {
    Table some(inputs.rows(), cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) some.set_column(k, inputs.column(cells[k]));
    const Table plain = backend_of(deterministic(), settings)->run_all(0, some, progress);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const auto own = plain.column(k);
      const std::size_t cell = cells[k];
      results.set_column(cell, std::span(own).first(rows_.spectrum_error));
      results.set_column(cell, std::span(own).subspan(rows_.spectrum_error), rows_.orbit);
      // The mean of chaos has an error, but one orbit does not give it.
      const double error = own[rows_.error];
      for (int row = rows_.spectrum_error; row < rows_.extinction; ++row)
        results(row, cell) = error == 0 || row == rows_.spectrum_error ? error : NAN;
      for (int i = 0; i < rows_.n; ++i) {
        for (const int row : {rows_.extinction + i, rows_.extinction_time + i})
          results(row + rows_.n, cell) = std::isnan(results(row, cell)) ? NAN : 0;
      }
      const double regime = own[rows_.regime];
      const bool escaped = regime >= static_cast<int>(Regime::kDiverged) &&
                           regime <= static_cast<int>(Regime::kCollapsed);
      results(rows_.escape, cell) = escaped ? 1 : 0;
    }
  }

  std::shared_ptr<Engine> deterministic() {
    const std::lock_guard lock(mutex_);
    if (deterministic_) return deterministic_;
    BackendChoice choice = choice_;
    choice.name = random_->info(study_.settings).name;
    // Mostly they are one edge of a plane.
    if (study_.model.noise.draws() > 0) choice.cells = std::sqrt(choice.cells);
    return deterministic_ = open_(without_noise(study_), choice);
  }

  Study study_;
  ResultRows rows_;
  BackendChoice choice_;
  OpenEngine open_;
  std::shared_ptr<Engine> random_, deterministic_;
  std::mutex mutex_;
};

}  // namespace

std::unique_ptr<Engine> open_noise_engine(const Study& study, const BackendChoice& choice,
                                          OpenEngine open) {
  return std::make_unique<NoiseEngine>(study, choice, std::move(open));
}

}  // namespace lyapscan
