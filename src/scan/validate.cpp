#include "scan/validate.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "base/random.hpp"
#include "base/waiting.hpp"
#include "scan/census.hpp"
#include "scan/fields.hpp"
#include "scan/follow.hpp"

namespace lyapscan {
namespace {

// For each regime, the cells with the lowest seeded hashes: a sample that needs only one pass.
class Sampler {
 public:
  Sampler(std::size_t size, std::uint64_t seed) : size_(size), seed_(seed) {}

  void offer(std::size_t cell, double regime) {
    auto& best = by_regime_[regime];
    const std::pair ranked(mix(seed_, cell), cell);
    if (best.size() == size_ && ranked > *best.rbegin()) return;
    best.insert(ranked);
    if (best.size() > size_) best.erase(std::prev(best.end()));
  }

  // The first of each regime, then the second, and so on, so a rare one gets as many as any.
  [[nodiscard]] std::set<std::size_t> take(std::size_t count) const {
    std::vector<std::pair<std::size_t, std::size_t>> by_rank;
    for (const auto& [regime, best] : by_regime_) {
      std::size_t rank = 0;
      for (const auto& [hash, cell] : best) by_rank.emplace_back(rank++, cell);
    }
    std::sort(by_rank.begin(), by_rank.end());
    by_rank.resize(std::min(by_rank.size(), std::max(count, by_regime_.size())));
    std::set<std::size_t> cells;
    for (const auto& [rank, cell] : by_rank) cells.insert(cell);
    return cells;
  }

 private:
  std::size_t size_;
  std::uint64_t seed_;
  std::map<double, std::set<std::pair<std::uint64_t, std::size_t>>> by_regime_;
};

bool same_bits(double a, double b) {
  return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b);
}

class Validator {
 public:
  Validator(const ResultFile& file, const Job& job, const ValidationOptions& options,
            Observer& observer)
      : file_(file),
        observer_(observer),
        job_(job),
        options_(options),
        rows_(rows_of(job.study.model)),
        fields_(job.schema.fields) {
    // lyapunov_max repeats the first row of the spectrum; it is read into a row of its own.
    fields_[0].row = job.schema.rows;
    options_.backend.name = "cpu";
    result_.exact = file.text("numerics") == job.numerics(options_.backend);
    if (!result_.exact) drop_newer_outputs(fields_, rows_, file);
    result_.recomputed.resize(regime_names().size());
    result_.altered.resize(regime_names().size());
  }

  Validation run() {
    std::optional<Waiting> waiting(std::in_place, "choosing the cells to check");
    check_structure();
    Sampler sampler(std::max({options_.cells, options_.reference_cells, std::size_t{1}}),
                    options_.seed);
    const auto tiles = fine_tiles();
    std::set<std::size_t> chosen;
    for (const auto& tile : tiles) sample_from(tile, sampler, chosen);
    chosen.merge(sampler.take(options_.cells));
    reference_cells_ = sampler.take(options_.reference_cells);
    chosen.insert(reference_cells_.begin(), reference_cells_.end());

    const Study& study = job_.study;
    BackendChoice choice = options_.backend;
    if (options_.cells != 0) choice.cells = static_cast<double>(chosen.size());
    waiting.emplace("preparing the model");
    const Scanner scanner(study, choice);
    cpu_ = scan_backend(scanner, study);
    plain_cpu_ = scanner.backend(study.settings);
    Settings fewer = study.settings;
    fewer.realisations = std::min(fewer.realisations, kReferenceRealisations);
    fewer.extend = 1;  // a cell that the reference leaves undecided is merely inconclusive
    reference_ = Scanner(study, {"reference", "auto", options_.backend.threads}).backend(fewer);
    waiting.reset();
    observer_.started(reference_->info(),
                      options_.reference_cells == 0
                          ? (options_.cells == 0 ? job_.grid.size() : chosen.size())
                          : reference_cells_.size(),
                      0);
    const std::size_t batch = cpu_->info().batch_cells * cpu_->info().workers * 4;
    for (const auto& tile : tiles) {
      auto next = chosen.lower_bound(tile.first);
      if (options_.cells != 0 && (next == chosen.end() || *next >= tile.first + tile.count))
        continue;
      const Table stored = read(tile);
      for (std::size_t i = 0; i < tile.count; ++i) {
        const bool wanted = options_.cells == 0 || chosen.count(tile.first + i) != 0;
        if (wanted && stored(rows_.regime, i) != 0)
          queue_.emplace_back(tile.first + i, stored.column(i));
      }
      if (queue_.size() >= batch) check_queue();
    }
    check_queue();
    return result_;
  }

 private:
  [[nodiscard]] Table read(const Tile& tile) const {
    stop_if_asked();
    return file_.read(fields_, tile, job_.schema.rows + 1);
  }

  [[nodiscard]] std::vector<Tile> fine_tiles() const {
    if (Shard::of(file_).count > 1) return tiles_in(file_, job_.grid);
    std::vector<Tile> tiles;
    const Tiling tiling = job_.tiling();
    for (std::size_t index = 0; index < tiling.size(); ++index) tiles.push_back(tiling[index]);
    return tiles;
  }

  void check_structure() {
    file_.verify();
    if (file_.text("problem_hash") != job_.problem && result_.exact)
      result_.faults.emplace_back("the study does not match the problem hash");
    for (const auto& field : fields_) {
      if (!file_.has(field.name))
        result_.faults.push_back("the dataset " + field.name + " is missing");
    }
    std::vector<Dimension> coordinates = job_.schema.columns;
    std::ranges::copy(job_.grid.axes(), std::back_inserter(coordinates));
    for (const auto& axis : coordinates) {
      if (axis.labels.empty() &&
          (!file_.has(axis.name) || file_.read_whole(axis.name) != axis.values)) {
        result_.faults.push_back("the axis " + axis.name + " does not match the study");
      }
    }
  }

  void sample_from(const Tile& tile, Sampler& sampler, std::set<std::size_t>& suspects) {
    constexpr std::size_t kMostSuspects = 64, kMostFaults = 8;
    const Table stored = read(tile);
    const bool complete = file_.integer("complete") == 1;
    for (std::size_t i = 0; i < tile.count; ++i) {
      const double code = stored(rows_.regime, i);
      const double largest = stored(job_.schema.rows, i);
      if (regime_name(code) == "unknown" || (code == 0 && complete)) {
        if (result_.faults.size() < kMostFaults)
          result_.faults.push_back(fmt::format("the regime at {} is {}",
                                               job_.grid.label(tile.first + i), regime_name(code)));
        continue;
      }
      if (code != 0) sampler.offer(tile.first + i, code);
      const bool has_exponents =
          has_answer(regime_of(code)) &&
          !(regime_of(code) == Regime::kUndecided && has_lost_digits(rows_, stored.column(i)));
      const bool consistent = same_bits(largest, stored(rows_.spectrum, i)) &&
                              std::isnan(largest) != has_exponents &&
                              (stored(rows_.period, i) == 0 || is_cycle(regime_of(code)));
      if (!consistent && suspects.size() < kMostSuspects) suspects.insert(tile.first + i);
    }
  }

  // A followed cell starts where the one before it ended.
  [[nodiscard]] std::vector<double> inputs_of(std::size_t cell) const {
    auto inputs = job_.grid.inputs(cell);
    if (const auto before = job_.grid.predecessor(cell)) {
      carry_state(job_.study, read(job_.tiling().cell(*before)).column(0), inputs);
    }
    return inputs;
  }

  [[nodiscard]] std::string alteration(const std::vector<double>& stored,
                                       const std::vector<double>& fresh,
                                       const std::vector<double>& inputs) const {
    if (!same_bits(stored.back(), stored[rows_.spectrum]))
      return "lyapunov_max is not the first of lyapunov_spectrum";
    if (!result_.exact) {
      const auto comparison = compare_allowing_sensitivity(stored, fresh, inputs, stored_by_);
      return comparison.agreement == Agreement::kDiffers ? comparison.detail : "";
    }
    for (int row = 0; row < std::ssize(fresh); ++row) {
      const Field* owner = nullptr;
      for (const auto& field : fields_) {
        if (field.row <= row && row < field.row + job_.schema.rows_in(field)) owner = &field;
      }
      if (owner != nullptr && !same_bits(stored[row], fresh[row])) {
        return fmt::format("{} is {}, the CPU gives {}", owner->name, stored[row], fresh[row]);
      }
    }
    return "";
  }

  // A difference is excused if nudging the start changes this program's own answer as much.
  [[nodiscard]] Comparison compare_allowing_sensitivity(const std::vector<double>& stored,
                                                        const std::vector<double>& other,
                                                        const std::vector<double>& inputs,
                                                        Sources sources) const {
    constexpr std::size_t kNudges = 48;
    // Relative, and ten to a hundred times the error of one step.
    constexpr double kStepErrors = 10, kSingleNudge = 1e-6, kDoubleNudge = 1e-14;
    const Study& study = job_.study;
    const bool noisy = rows_.random && !SilenceTest(study.model)(inputs);
    Comparison comparison = compare_cells(study, stored, other, noisy ? Sources::kNoise : sources);
    if (noisy || comparison.agreement != Agreement::kDiffers) return comparison;
    const double size = study.model.flow          ? kStepErrors * study.settings.tolerance
                        : study.settings.single() ? kSingleNudge
                                                  : kDoubleNudge;
    Table nudged(static_cast<int>(inputs.size()), kNudges + 1);
    for (std::size_t k = 0; k <= kNudges; ++k) {
      for (int row = 0; row < nudged.rows(); ++row) {
        nudged(row, k) = inputs[row] * (k == 0 ? 1 : 1 + size * (2 * mix_fraction(k, row) - 1));
      }
    }
    const Waiting waiting("testing whether a cell is sensitive to its start");
    const Table outcomes = run_cells(*plain_cpu_, nudged);
    bool stored_is_among = result_.exact;
    bool changes = false;
    for (std::size_t k = 0; k <= kNudges; ++k) {
      const auto agrees = [&](const std::vector<double>& with, Sources by) {
        return compare_cells(study, outcomes.column(k), with, by).agreement != Agreement::kDiffers;
      };
      stored_is_among = stored_is_among || agrees(stored, stored_by_);
      // An undecided cell agrees with anything, so here it is only a change from a decided one.
      const auto regime = [&](std::size_t column) {
        return regime_of(outcomes(rows_.regime, column));
      };
      changes = changes || regime(k) != regime(0) ||
                !agrees(outcomes.column(0), Sources::kKernels) ||
                (regime(k) != Regime::kUndecided && agrees(other, sources));
    }
    if (changes && stored_is_among) comparison.agreement = Agreement::kSensitive;
    return comparison;
  }

  [[nodiscard]] Table recompute(const Table& inputs) const {
    Waiting waiting("recomputing a batch of cells on the CPU");
    return run_cells(job_.study.settings.follow == Follow::kNone ? *cpu_ : *plain_cpu_, inputs,
                     [&](double done) { waiting.set_done(done); });
  }

  void check_queue() {
    constexpr std::size_t kMostListed = 20;
    if (queue_.empty()) return;
    Table inputs(static_cast<int>(job_.study.inputs.size()), queue_.size());
    std::vector<std::size_t> for_reference;
    for (std::size_t i = 0; i < queue_.size(); ++i) {
      inputs.set_column(i, inputs_of(queue_[i].first));
      if (options_.reference_cells == 0 || reference_cells_.count(queue_[i].first) != 0)
        for_reference.push_back(i);
    }
    Table reference_inputs(inputs.rows(), for_reference.size());
    for (std::size_t k = 0; k < for_reference.size(); ++k)
      reference_inputs.set_column(k, inputs.column(for_reference[k]));
    const Table fresh = recompute(inputs);
    const auto count = static_cast<double>(for_reference.size());
    const Table from_reference = run_cells(*reference_, reference_inputs, [&](double share) {
      observer_.advanced(reference_done_ + share * count);
    });
    observer_.advanced(reference_done_ += count);

    for (std::size_t i = 0, k = 0; i < queue_.size(); ++i) {
      const auto& [cell, stored] = queue_[i];
      if (regime_name(stored[rows_.regime]) == "unknown") continue;
      CheckedCell checked = {cell,
                             regime_of(stored[rows_.regime]),
                             alteration(stored, fresh.column(i), inputs.column(i)),
                             {}};
      if (k < for_reference.size() && for_reference[k] == i)
        checked.reference = compare_allowing_sensitivity(stored, from_reference.column(k++),
                                                         inputs.column(i), Sources::kReference);
      const auto regime = static_cast<std::size_t>(checked.regime);
      ++result_.recomputed[regime];
      const bool listed = !checked.altered.empty() && ++result_.altered[regime] <= kMostListed;
      if (listed || checked.reference) result_.cells.push_back(checked);
    }
    queue_.clear();
  }

  const ResultFile& file_;
  Observer& observer_;
  const Job& job_;
  ValidationOptions options_;
  ResultRows rows_;
  Sources stored_by_ =
      file_.text("numerics") == "reference" ? Sources::kReference : Sources::kKernels;
  std::vector<Field> fields_;
  std::unique_ptr<Backend> cpu_, plain_cpu_, reference_;
  std::set<std::size_t> reference_cells_;
  std::vector<std::pair<std::size_t, std::vector<double>>> queue_;
  double reference_done_ = 0;  // cells
  Validation result_;
};

}  // namespace

bool Validation::passes() const {
  return faults.empty() &&
         std::none_of(cells.begin(), cells.end(), [](const auto& cell) { return cell.fails(); });
}

Validation validate(const ResultFile& file, const Job& job, const ValidationOptions& options,
                    Observer& observer) {
  return Validator(file, job, options, observer).run();
}

}  // namespace lyapscan
