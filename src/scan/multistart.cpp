#include "scan/multistart.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "scan/outcome.hpp"

namespace lyapscan {
namespace {

class Multistart : public Backend {
 public:
  Multistart(const Scanner& scanner, const Study& study)
      : study_(study), orbits_(study.settings.starts + 1) {
    // A few points of each cycle tell apart those that differ only in their variables' phases.
    constexpr int kPoints = 16;
    Settings with_points = study.settings;
    with_points.keep = std::max(study.settings.keep, kPoints);
    inner_ = scanner.backend(with_points);
  }

  [[nodiscard]] Info info() const override {
    Info info = inner_->info();
    info.batch_cells = std::max<std::size_t>(info.batch_cells / orbits_, 1);
    info.least_cells = std::max<std::size_t>(info.least_cells / orbits_, 1);
    return info;
  }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    Table results(result_rows(study_) + 1, inputs.columns());
    const Table all = inner_->run_all(worker, with_starts(inputs), progress);
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      auto own = all.column(cell * orbits_);
      const auto kept = own.begin() + rows_of(study_.model).orbit;
      own.erase(kept, kept + (all.rows() - result_rows(study_)));
      own.push_back(count_attractors(all, cell * orbits_, inputs.column(cell)));
      results.set_column(cell, own);
    }
    return results;
  }

 private:
  [[nodiscard]] Table with_starts(const Table& inputs) const {
    const int n = study_.model.dimension();
    Table all(inputs.rows(), inputs.columns() * orbits_);
    for (std::size_t column = 0; column < all.columns(); ++column) {
      all.set_column(column, inputs.column(column / orbits_));
      const std::size_t start = column % orbits_;
      for (int i = 0; i < n && start > 0; ++i) {
        const Interval side = study_.box[i].value_or(Interval());
        all(study_.model.parameter_count() + i, column) =
            side.low + (side.high - side.low) * mix_fraction(study_.settings.seed, start * n + i);
      }
    }
    return all;
  }

  [[nodiscard]] double count_attractors(const Table& all, std::size_t first,
                                        const std::vector<double>& inputs) const {
    const OutcomeJudge judge(study_, inputs);
    std::vector<std::vector<double>> found;
    for (std::size_t start = 0; start < orbits_; ++start) {
      auto outcome = all.column(first + start);
      const auto same = [&](const auto& known) {
        return judge.same_cycle(known, outcome) || judge.similar(known, outcome);
      };
      if (judge.attracts(outcome) && std::none_of(found.begin(), found.end(), same))
        found.push_back(std::move(outcome));
    }
    return static_cast<double>(found.size());
  }

  Study study_;
  std::size_t orbits_;
  std::unique_ptr<Backend> inner_;
};

}  // namespace

void check_starts(const Study& study) {
  for (int i = 0; i < study.model.dimension(); ++i) {
    if (!study.box[i]) {
      reject(
          "'starts' needs a range for {0}; add {0} = [low, high] under [box], or pass --box "
          "{0}=low:high",
          study.model.state[i]);
    }
  }
}

std::unique_ptr<Backend> open_multistart(const Scanner& scanner, const Study& study) {
  return std::make_unique<Multistart>(scanner, study);
}

}  // namespace lyapscan
