#include "analysis/basins/basins.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/basins/basin_entropy.hpp"
#include "analysis/basins/cloud.hpp"
#include "base/interrupt.hpp"
#include "base/waiting.hpp"
#include "model/capabilities.hpp"
#include "scan/fields.hpp"
#include "scan/outcome.hpp"
#include "study/axes.hpp"

namespace lyapscan {
namespace {

using Column = std::vector<double>;

struct Attractor {
  Column first;  // the results of the first cell that reached it, with its points
  std::optional<Cloud> cloud;
  bool attracts = true;  // false for a chaotic saddle or the like, inside an invariant subspace
  std::size_t cells = 0;
};

// Sorts cells into attractors, following an orbit again when its own results do not settle it.
class Catalogue {
 public:
  static constexpr std::size_t kMostAttractors = 1000;

  Catalogue(const Study& study, BackendChoice choice)
      : study_(study),
        grid_(study),
        rows_(rows_of(study.model)),
        judge_(study_, study.inputs),
        choice_(std::move(choice)) {
    if (choice_.name != "reference") choice_.name = "cpu";
    choice_.threads = 1;
  }

  std::vector<Attractor> attractors;
  std::size_t unlisted = 0;  // cells whose attractor is beyond kMostAttractors

  std::optional<std::size_t> identify(std::size_t cell, const Column& outcome) {
    if (!judge_.attracts(outcome)) return std::nullopt;
    const auto found =
        judge_.is_exact(outcome) ? identify_cycle(cell, outcome) : identify_cloud(cell, outcome);
    if (!found) ++unlisted;
    if (!found || !attractors[*found].attracts) return std::nullopt;
    ++attractors[*found].cells;
    return found;
  }

  [[nodiscard]] std::span<const double> points_of(const Column& outcome) const {
    return std::span(outcome).subspan(rows_.orbit);
  }

 private:
  Column follow(bool trace, const Column& inputs) {
    constexpr int kCloudPoints = 1 << 15;
    if (!scanner_) scanner_.emplace(study_, choice_);
    Settings settings = study_.settings;
    settings.trace = trace;
    settings.keep = trace ? kCloudPoints : settings.max_period;
    if (trace && !study_.model.flow) settings.duration = kCloudPoints;
    Table table(static_cast<int>(inputs.size()), 1);
    table.set_column(0, inputs);
    return scanner_->run(settings, table).column(0);
  }

  std::optional<std::size_t> add(Attractor attractor) {
    attractors.push_back(std::move(attractor));
    return attractors.size() - 1;
  }

  std::optional<std::size_t> identify_cycle(std::size_t cell, Column outcome) {
    for (std::size_t k = 0; k < attractors.size(); ++k) {
      if (judge_.same_cycle(attractors[k].first, outcome)) return k;
    }
    if (attractors.size() == kMostAttractors) return std::nullopt;
    const auto period = static_cast<int>(outcome[rows_.period]);
    const Column source = period > 1 ? follow(false, grid_.inputs(cell)) : outcome;
    const auto end = period > 1 ? source.end() : source.begin() + rows_.last + rows_.n;
    outcome.insert(outcome.end(), end - static_cast<std::ptrdiff_t>(std::max(period, 1)) * rows_.n,
                   end);
    return add({outcome, std::nullopt});
  }

  std::optional<std::size_t> identify_cloud(std::size_t cell, Column outcome) {
    constexpr double kSame = 0.5;   // of the points in each other's boxes
    constexpr double kPush = 1e-6;  // of each extent: far above rounding, and far below a box
    std::vector<std::size_t> candidates;
    std::vector<std::size_t> holders;
    for (std::size_t k = 0; k < attractors.size(); ++k) {
      const auto& cloud = attractors[k].cloud;
      if (!cloud) continue;
      candidates.push_back(k);
      if (judge_.similar(attractors[k].first, outcome) &&
          cloud->covers({&outcome[rows_.last], outcome.size() - rows_.last}) > 0) {
        holders.push_back(k);
      }
    }
    if (holders.size() == 1) return holders[0];
    if (attractors.size() == kMostAttractors) return std::nullopt;

    Column inputs = grid_.inputs(cell);
    const Column traced = follow(true, inputs);
    // The end of the trace, in case its beginning is still a transient.
    const auto points = points_of(traced).subspan(points_of(traced).size() / rows_.n / 4 * rows_.n);
    Column extents;
    for (int i = 0; i < rows_.n; ++i) extents.push_back(judge_.extent(outcome, i));
    Cloud own(points, extents);
    for (const std::size_t k : candidates) {
      auto& cloud = attractors[k].cloud;
      if (!cloud || cloud->covers(points) < kSame ||
          own.covers(points_of(attractors[k].first)) < kSame)
        continue;
      if (judge_.similar(attractors[k].first, outcome)) cloud->add(points);
      return k;
    }

    // It attracts if an orbit pushed slightly off it, out of any symmetry or missing species,
    // returns.
    for (int i = 0; i < rows_.n; ++i) {
      inputs[study_.model.parameter_count() + i] =
          outcome[rows_.last + i] + kPush * (1 + i) * extents[i];
    }
    const bool returns =
        study_.model.forced() || own.covers(points_of(follow(true, inputs))) >= kSame;
    outcome.insert(outcome.end(), points.begin(), points.end());
    return add({outcome, std::move(own), returns});
  }

  Study study_;
  Grid grid_;
  ResultRows rows_;
  OutcomeJudge judge_;
  BackendChoice choice_;
  std::optional<Scanner> scanner_;
};

void write_attractors(ResultWriter& file, const Catalogue& catalogue,
                      const std::vector<std::size_t>& order, const Job& job) {
  constexpr std::size_t kShownPoints = 4096;  // of an attractor that is not a cycle
  const ResultRows rows = rows_of(job.study.model);
  const std::size_t n = rows.n;
  const auto list = [&](const Field& field, int count) {
    Column values;
    for (const std::size_t k : order) {
      const auto first = catalogue.attractors[k].first.begin() + field.row;
      values.insert(values.end(), first, first + count);
    }
    file.add_whole(field, values);
  };
  file.add(Dimension::counting("attractor", order.size()));
  list({"attractor_period",
        "least period, 0 for none",
        rows.period,
        {"attractor"},
        Storage::kInteger},
       1);
  list({"attractor_regime", "regime", rows.regime, {"attractor"}, Storage::kByte, regime_names()},
       1);
  list({"attractor_exponents",
        "Lyapunov exponents, descending",
        rows.spectrum,
        {"attractor", "exponent"}},
       rows.exponents);
  list({"attractor_mean", "mean state", rows.mean, {"attractor", "state"}}, rows.n);

  const auto shown = [&](const Attractor& attractor) {
    const auto points = catalogue.points_of(attractor.first);
    return attractor.cloud ? points.last(std::min(points.size(), kShownPoints * n)) : points;
  };
  std::size_t longest = n;
  for (const std::size_t k : order)
    longest = std::max(longest, shown(catalogue.attractors[k]).size());
  Column shares;
  Column points;
  for (const std::size_t k : order) {
    const Attractor& attractor = catalogue.attractors[k];
    shares.push_back(static_cast<double>(attractor.cells) / static_cast<double>(job.grid.size()));
    points.insert(points.end(), shown(attractor).begin(), shown(attractor).end());
    points.resize(shares.size() * longest, NAN);
  }
  file.add(Dimension::counting("point", longest / n));
  file.add_whole({"attractor_share", "share of the cells", 0, {"attractor"}}, shares);
  file.add_whole(
      {"attractor_points", "points of the attractor, then NaN", 0, {"attractor", "point", "state"}},
      points);
  file.set("unlisted_cells", static_cast<std::int64_t>(catalogue.unlisted));
}

void write_entropy(ResultWriter& file, const BasinEntropy& entropy) {
  // Studies from before these datasets may have an axis of their name.
  if (file.has("box_size") || file.has("basin_entropy") || file.has("boundary_entropy")) return;
  file.add(
      Dimension::counting("box_size", entropy.means(false).size(), BasinEntropy::kSmallestBox));
  file.add_whole({"basin_entropy", "basin entropy", 0, {"box_size"}}, entropy.means(false));
  file.add_whole({"boundary_entropy", "boundary basin entropy", 0, {"box_size"}},
                 entropy.means(true));
}

void label_basins(ResultWriter& file, const Job& job, const BackendChoice& choice) {
  const ResultRows rows = rows_of(job.study.model);
  const std::array basin = {
      Field{"basin", "attractor reached, 0 for none", 0, {}, Storage::kInteger}};
  std::vector<Field> fields = job.schema.fields;
  std::erase_if(fields, [&](const Field& field) { return field.row >= rows.orbit; });
  const Tiling tiling(job.grid.shape(), (std::size_t{1} << 20) / rows.orbit);
  file.add(basin[0]);

  Waiting waiting("telling the attractors apart");
  Catalogue catalogue(job.study, choice);
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    const Tile tile = tiling[index];
    const Table results = file.read(fields, tile, rows.orbit);
    Table labels(1, tile.count);
    for (std::size_t i = 0; i < tile.count; ++i) {
      stop_if_asked();
      waiting.set_done(static_cast<double>(tile.first + i) / static_cast<double>(job.grid.size()));
      const auto found = catalogue.identify(tile.first + i, results.column(i));
      labels(0, i) = found ? static_cast<double>(*found + 1) : 0;
    }
    file.write(basin, tile, labels);
  }

  std::vector<std::size_t> order(catalogue.attractors.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t k) { return catalogue.attractors[k].cells == 0; });
  const auto key = [&](std::size_t k) {
    constexpr double kOfRange = 1e-3;  // added to each mean, so that one of 0 is rounded too
    const Column& first = catalogue.attractors[k].first;
    Column values = {std::min(first[rows.regime], static_cast<double>(Regime::kChaotic)),
                     first[rows.period]};
    // Rounded, so that noise does not order attractors whose means are equal.
    for (int i = 0; i < rows.n; ++i)
      values.push_back(static_cast<float>(
          first[rows.mean + i] + kOfRange * (first[rows.highest + i] - first[rows.lowest + i])));
    return values;
  };
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return key(a) < key(b); });
  Column numbers(catalogue.attractors.size() + 1);
  for (std::size_t place = 0; place < order.size(); ++place)
    numbers[order[place] + 1] = static_cast<double>(place + 1);
  BasinEntropy entropy(job.grid.axes()[0].size());
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    Table labels = file.read(basin, tiling[index], 1);
    for (double& label : labels.values()) label = numbers[static_cast<std::size_t>(label)];
    for (const double label : labels.values()) entropy.add(label);
    file.write(basin, tiling[index], labels);
  }
  if (job.grid.axes().size() == 2 && job.study.is_even_grid()) write_entropy(file, entropy);
  write_attractors(file, catalogue, order, job);
}

}  // namespace

Job basins_job(const Study& study, const BackendChoice& labeller) {
  require_grid(study, "basins");
  for (const auto& axis : study.axes) {
    if (!index_of(study.model.state, axis.name)) {
      reject(
          "basins needs axes that are state variables ({}), but {} is a parameter; give them with "
          "--axis",
          join(study.model.state), axis.name);
    }
  }
  if (study.settings.starts > 0 || study.settings.follow != Follow::kNone) {
    reject("basins takes its initial states from the axes, so it cannot use 'starts' or 'follow'");
  }
  require(Feature::kBasins, study.model);
  Job job = scan_job(study, "basins");
  check_names(job.schema,
              {"basin", "attractor", "point", "attractor_period", "attractor_regime",
               "attractor_exponents", "attractor_mean", "attractor_share", "attractor_points"});
  job.complete = [plain = job, labeller](ResultWriter& file) {
    label_basins(file, plain, labeller);
  };
  return job;
}

}  // namespace lyapscan
