#include "scan/multistart.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "scan/fields.hpp"
#include "scan/outcome.hpp"

namespace lyapscan {
namespace {

class Multistart : public Backend {
 public:
  Multistart(const Scanner& scanner, const Study& study)
      : study_(study), orbits_(study.settings.starts + 1) {
    inner_ = scanner.backend(settings_for_starts(study));
  }

  [[nodiscard]] Info info() const override {
    Info info = inner_->info();
    info.batch_cells = std::max<std::size_t>(info.batch_cells / orbits_, 1);
    info.least_cells = std::max<std::size_t>(info.least_cells / orbits_, 1);
    return info;
  }

  Table run(int worker, const Table& inputs, const OnProgress& progress) override {
    Table results(result_rows(study_) + ShareRows(study_).end, inputs.columns());
    const Table all = inner_->run_all(worker, with_starts(inputs), progress);
    for (std::size_t cell = 0; cell < inputs.columns(); ++cell) {
      auto own = all.column(cell * orbits_);
      const auto kept = own.begin() + rows_of(study_.model).orbit;
      own.erase(kept, kept + (all.rows() - result_rows(study_)));
      const auto shares = share_rows(
          find_attractors(study_, inputs.column(cell), all.slice(cell * orbits_, orbits_)));
      own.insert(own.end(), shares.begin(), shares.end());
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

  // The largest basins, in an order that changes little from cell to cell.
  [[nodiscard]] std::vector<double> share_rows(std::vector<BasinTally> found) const {
    const ResultRows from = rows_of(study_.model);
    const ShareRows to(study_);
    std::vector<double> rows(to.end, NAN);
    std::fill(rows.begin() + to.period, rows.begin() + to.phase, 0);
    rows[to.count] = static_cast<double>(found.size());
    std::ranges::stable_sort(found, std::greater(), &BasinTally::starts);
    found.resize(std::min<std::size_t>(found.size(), to.listed));
    std::ranges::stable_sort(found, {}, [&](const BasinTally& each) {
      // Equal means would be ordered by their rounding, so a little of the phase is added.
      constexpr double kOfPhase = 1e-3;
      const auto& cell = each.outcome;
      double place = cell[from.mean];
      for (int i = 0; i < from.n; ++i) place += kOfPhase * each.phase[i] / (i + 1);
      return std::array{cell[from.regime], cell[from.period], place};
    });
    for (int k = 0; k < std::ssize(found); ++k) {
      const double share = found[k].starts / study_.settings.starts;
      rows[to.share + k] = share;
      rows[to.error + k] = std::sqrt(share * (1 - share) / study_.settings.starts);
      rows[to.period + k] = found[k].outcome[from.period];
      rows[to.regime + k] = found[k].outcome[from.regime];
      std::copy_n(&found[k].outcome[from.mean], from.n, &rows[to.mean + k * from.n]);
      for (int i = 0; i < from.n; ++i) {
        rows[to.phase + k * from.n + i] = found[k].phase[i];
        rows[to.range + k * from.n + i] =
            found[k].outcome[from.highest + i] - found[k].outcome[from.lowest + i];
      }
    }
    return rows;
  }

  Study study_;
  std::size_t orbits_;
  std::unique_ptr<Backend> inner_;
};

}  // namespace

Settings settings_for_starts(const Study& study) {
  constexpr double kPoints = 128;
  Settings settings = study.settings;
  const double most = study.model.flow ? kPoints : std::min(kPoints, settings.duration);
  settings.keep = std::max(settings.keep, static_cast<int>(most));
  return settings;
}

std::vector<BasinTally> find_attractors(const Study& study, const std::vector<double>& inputs,
                                        const Table& orbits) {
  const OutcomeJudge judge(study, inputs);
  std::vector<BasinTally> found;
  for (std::size_t start = 0; start < orbits.columns(); ++start) {
    const auto outcome = orbits.column(start);
    if (!judge.attracts(outcome)) continue;
    auto same = std::ranges::find_if(found, [&](const BasinTally& known) {
      return judge.same_cycle(known.outcome, outcome) ||
             (judge.similar(known.outcome, outcome) && judge.same_phase(known.outcome, outcome));
    });
    if (same == found.end()) same = found.insert(same, {outcome, judge.phase_mean(outcome), start});
    if (start > 0) same->starts += 1;
  }
  return found;
}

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
