#include "scan/follow.hpp"

#include <cmath>

#include "scan/fields.hpp"

namespace lyapscan {
namespace {

class Following : public Backend {
 public:
  Following(std::unique_ptr<Backend> inner, Study study)
      : inner_(std::move(inner)), study_(std::move(study)), grid_(study_) {}

  // One batch holds all, since a column's place in it tells the direction.
  [[nodiscard]] Info info() const override {
    Info info = inner_->info();
    info.workers = 1;
    info.batch_cells = info.least_cells = grid_.size();
    return info;
  }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    const auto points = static_cast<std::size_t>(study_.axes[0].points);
    const std::size_t sweeps = inputs.columns() / points;
    Table results(result_rows(study_), inputs.columns());
    for (std::size_t position = 0; position < points; ++position) {
      Table next(inputs.rows(), sweeps);
      for (std::size_t sweep = 0; sweep < sweeps; ++sweep) {
        const std::size_t cell = grid_.followed_cell(sweep, position);
        auto values = inputs.column(cell);
        if (const auto before = grid_.predecessor(cell))
          carry_state(study_, results.column(*before), values);
        next.set_column(sweep, values);
      }
      const Table done = inner_->run_all(worker, next, [&](double share) {
        progress((static_cast<double>(position) + share) / static_cast<double>(points));
      });
      for (std::size_t sweep = 0; sweep < sweeps; ++sweep)
        results.set_column(grid_.followed_cell(sweep, position), done.column(sweep));
    }
    return results;
  }

 private:
  std::unique_ptr<Backend> inner_;
  Study study_;
  Grid grid_;
};

}  // namespace

void carry_state(const Study& study, const std::vector<double>& results,
                 std::vector<double>& inputs) {
  // An orbit left exactly on a cycle would stay there after the cycle has lost its stability.
  // This relative change is some hundreds of roundings or more.
  const double nudge = study.settings.single() ? 0x1p-14 : 0x1p-24;
  const ResultRows rows = rows_of(study.model);
  if (!has_answer(regime_of(results[rows.regime]))) return;
  for (int i = 0; i < rows.n; ++i) {
    const double last = results[rows.last + i];
    double& start = inputs[study.model.parameter_count() + i];
    const bool extinct = last == 0 || results[rows.extinct + i] != 0;
    start = extinct ? start * nudge : last * (1 - nudge * (1 + i));
  }
}

std::unique_ptr<Backend> following(std::unique_ptr<Backend> inner, const Study& study) {
  return std::make_unique<Following>(std::move(inner), study);
}

}  // namespace lyapscan
