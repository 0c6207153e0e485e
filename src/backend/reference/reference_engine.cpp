#include "backend/reference/reference_engine.hpp"

#include <algorithm>
#include <cmath>

#include "backend/reference/lagged_orbit.hpp"
#include "backend/reference/realisations.hpp"
#include "backend/reference/verdict.hpp"

namespace lyapscan {
namespace {

using reference::Values;

bool is_regime(const Study& study, const Values& results, Regime regime) {
  return results[rows_of(study.model).regime] == static_cast<int>(regime);
}

Values run_once(const Study& study, const Values& inputs, const OnProgress& progress) {
  const auto orbit = study.model.is_matrix_free()
                         ? std::make_unique<reference::LaggedOrbit>(study, inputs)
                         : reference::ordinary_orbit(study, inputs);
  return follow_and_judge(study, inputs, *orbit, progress);
}

// An undecided cell starts again with up to eight times the run, of which half is the transient.
Values run_cell(Study study, const Values& inputs, const OnProgress& progress) {
  constexpr double kMostSteps = 1e6;  // which take up to a minute
  const ResultRows rows = rows_of(study.model);
  Settings& settings = study.settings;
  Values results = run_once(study, inputs, progress);
  for (int doublings = settings.trace ? 0 : settings.doublings(); doublings > 0; doublings -= 3) {
    const int factor = 1 << std::min(doublings, 3);
    if (!is_regime(study, results, Regime::kUndecided) || std::isnan(results[rows.error]) ||
        results[rows.steps] > kMostSteps / 8)
      break;
    settings.transient = settings.duration = (settings.transient + settings.duration) * factor / 2;
    results = run_once(study, inputs, [&](double /*done*/) { progress(1); });
  }
  return results;
}

class ReferenceEngine : public Engine {
 public:
  ReferenceEngine(Study study, int threads) : study_(std::move(study)), threads_(threads) {}

  [[nodiscard]] Backend::Info info(const Settings& /*settings*/) const override {
    constexpr std::size_t kBatchCells = 4;
    return {"reference",
            fmt::format("{} thread{}, interpreted", threads_, threads_ == 1 ? "" : "s"), threads_,
            kBatchCells};
  }

  Table run(const Settings& settings, const Table& inputs, const OnProgress& progress) override {
    Study study = study_;
    study.settings = settings;
    Table results;
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      const OnProgress on_progress = [&](double done) {
        progress((static_cast<double>(cell) + done) / static_cast<double>(inputs.columns()));
      };
      const auto own = study.model.noise.counts()
                           ? reference::run_batch(study, inputs.column(cell), on_progress)
                           : run_cell(study, inputs.column(cell), on_progress);
      if (cell == 0) results = Table(static_cast<int>(own.size()), inputs.columns());
      results.set_column(cell, own);
    }
    return results;
  }

 private:
  Study study_;
  int threads_;
};

}  // namespace

std::unique_ptr<Engine> open_reference_engine(const Study& study, int threads) {
  return std::make_unique<ReferenceEngine>(study, threads);
}

}  // namespace lyapscan
