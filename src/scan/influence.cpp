#include "scan/influence.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "base/interrupt.hpp"
#include "scan/job.hpp"

namespace lyapscan {
namespace {

// Sums of squares about the mean, as in an analysis of variance.
struct Squares {
  double total = 0, between_bins = 0;
  double points = 0, bins = 0;
};

template <class ValueAt>
Squares squares_of(const std::vector<int>& bin_of, int bin_count, ValueAt value_at) {
  // A smaller spread, relative to the mean, is the rounding or tolerance of a constant outcome.
  constexpr double kLeastSpread = 1e-7;
  std::vector<double> sums(bin_count), counts(bin_count);
  for (std::size_t point = 0; point < bin_of.size(); ++point) {
    if (!std::isfinite(value_at(point))) continue;
    sums[bin_of[point]] += value_at(point);
    ++counts[bin_of[point]];
  }
  Squares squares;
  squares.points = std::reduce(counts.begin(), counts.end());
  const double mean = std::reduce(sums.begin(), sums.end()) / squares.points;
  for (std::size_t point = 0; point < bin_of.size(); ++point) {
    if (std::isfinite(value_at(point))) squares.total += std::pow(value_at(point) - mean, 2);
  }
  for (int bin = 0; bin < bin_count; ++bin) {
    if (counts[bin] == 0) continue;
    squares.between_bins += counts[bin] * std::pow(sums[bin] / counts[bin] - mean, 2);
    ++squares.bins;
  }
  if (squares.total <= squares.points * std::pow(kLeastSpread * mean, 2))
    squares.total = squares.between_bins = 0;
  return squares;
}

struct NamedOutcome {
  std::string name;
  std::vector<double> values;
  bool is_coded;
};

std::vector<NamedOutcome> main_outcomes(const ResultFile& file, const Study& study,
                                        std::size_t points) {
  constexpr std::size_t kMostOfEach =
      3;  // variables and observables, so that the table fits a line
  std::vector<NamedOutcome> outcomes;
  for (const char* name :
       {"regime", "stability", "permanent", "lyapunov_max", "attractors", "settling_time"}) {
    if (file.has(name))
      outcomes.push_back({name, file.read_whole(name), !file.flags(name).empty()});
  }
  Strings observables;
  for (const auto& [name, formula] : study.model.observable_texts) observables.push_back(name);
  for (const auto& [dataset, names] :
       {std::pair("state_mean", study.model.state), std::pair("observed_mean", observables),
        std::pair("extinction_probability", study.model.state)}) {
    if (!file.has(dataset)) continue;
    const std::vector<double> all = file.read_whole(dataset);
    for (std::size_t k = 0; k < std::min({names.size(), kMostOfEach, all.size() / points}); ++k) {
      const auto row = std::span(all).subspan(k * points, points);
      outcomes.push_back(
          {fmt::format("{}:{}", dataset, names[k]), {row.begin(), row.end()}, false});
    }
  }
  std::erase_if(outcomes,
                [&](const NamedOutcome& outcome) { return outcome.values.size() != points; });
  return outcomes;
}

}  // namespace

InfluenceOfParameter::InfluenceOfParameter(std::span<const double> values) : bins_(values.size()) {
  // More bins follow a narrower effect, and fewer give a steadier mean in each.
  constexpr double kMostBins = 64;
  const auto wanted = static_cast<std::size_t>(
      std::clamp(std::sqrt(static_cast<double>(values.size())), 2.0, kMostBins));
  std::vector<double> sorted(values.begin(), values.end()), edges;
  std::ranges::sort(sorted);
  // A few distinct values get a bin each, however often each of them occurs.
  std::ranges::unique_copy(sorted, std::back_inserter(edges));
  if (edges.size() > wanted) {
    edges.clear();
    for (std::size_t k = 1; k < wanted; ++k)
      edges.push_back(sorted[k * (sorted.size() - 1) / wanted]);
  }
  for (std::size_t point = 0; point < values.size(); ++point) {
    // A value that fills several quantiles is kept apart from those below it.
    const auto equal = std::ranges::equal_range(edges, values[point]);
    bins_[point] = static_cast<int>(equal.begin() - edges.begin()) + (equal.size() > 1 ? 1 : 0);
  }
  bin_count_ = static_cast<int>(edges.size()) + 1;
}

double InfluenceOfParameter::on(std::span<const double> outcome, bool is_coded) const {
  constexpr double kFewestPoints = 32;  // with fewer, chance alone gives an index above 0.2
  Squares all;
  if (is_coded) {
    std::set<double> codes;
    for (const double code : outcome) {
      if (std::isfinite(code)) codes.insert(code);
    }
    for (const double code : codes) {
      const Squares own = squares_of(bins_, bin_count_, [&](std::size_t point) {
        return !std::isfinite(outcome[point]) ? NAN : outcome[point] == code ? 1.0 : 0.0;
      });
      all = {all.total + own.total, all.between_bins + own.between_bins, own.points, own.bins};
    }
  } else {
    all = squares_of(bins_, bin_count_, [&](std::size_t point) { return outcome[point]; });
  }
  if (all.points < kFewestPoints || !(all.total > 0 && std::isfinite(all.total))) return NAN;
  // The means of the bins differ by chance too. This is Kelley's correction for that.
  const double chance =
      (all.bins - 1) * (all.total - all.between_bins) / std::max(all.points - all.bins, 1.0);
  return std::clamp((all.between_bins - chance) / all.total, 0.0, 1.0);
}

Influences rank_parameters(const ResultFile& file, const Study& study) {
  Influences found;
  if (study.layout == Layout::kGrid || Shard::of(file).count > 1 || file.integer("complete") != 1)
    return found;
  std::vector<NamedOutcome> outcomes = main_outcomes(file, study, study.axes[0].listed->size());
  for (const Axis& axis : study.axes) {
    stop_if_asked();
    const InfluenceOfParameter influence(*axis.listed);
    if (found.parameters.empty())
      std::erase_if(outcomes, [&](const NamedOutcome& each) {
        return std::isnan(influence.on(each.values, each.is_coded));
      });
    found.parameters.push_back({axis.name, {}});
    for (const NamedOutcome& each : outcomes)
      found.parameters.back().indices.push_back(influence.on(each.values, each.is_coded));
  }
  for (const NamedOutcome& each : outcomes) found.outcomes.push_back(each.name);
  if (outcomes.empty()) found.parameters.clear();
  std::ranges::stable_sort(found.parameters, std::greater(), [](const Influences::Parameter& each) {
    return std::reduce(each.indices.begin(), each.indices.end());
  });
  return found;
}

}  // namespace lyapscan
