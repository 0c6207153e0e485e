#include "cli/report.hpp"

#include <map>

#include "base/terminal.hpp"
#include "cli/json.hpp"
#include "scan/census.hpp"
#include "scan/fields.hpp"
#include "scan/influence.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {
namespace {

void print_attractors(const Json& attractors, std::int64_t unlisted) {
  const auto numbers = [](const Json& values) {
    Strings parts;
    for (const auto& value : values)
      parts.push_back(value.is_number() ? fmt::format("{:.5g}", value.get<double>()) : "-inf");
    return join(parts);
  };
  print_out("attractors\n");
  for (const auto& each : attractors) {
    const int period = each["period"];
    print_out("  {:<3}{:<13}{:7.2f}%   exponents {}; mean {}\n", each["number"].get<int>(),
              each["regime"] == "periodic" && period > 0 ? fmt::format("period {}", period)
                                                         : each["regime"].get<std::string>(),
              100 * each["share"].get<double>(), numbers(each["exponents"]), numbers(each["mean"]));
  }
  if (unlisted > 0)
    warn({fmt::format("too many attractors to list: {} cells that reach further ones have basin 0",
                      unlisted)});
}

Json describe(const ResultFile& file, const Path& path, const Study& study, const Census& census) {
  Json about = {{"file", path.string()}, {"format_version", file.integer("format_version")}};
  for (const char* key : {"program_version", "command", "model", "kind", "backend", "hardware",
                          "precision", "problem_hash"}) {
    about[key] = file.text(key);
  }
  about["complete"] = file.integer("complete") == 1;
  if (const Shard shard = Shard::of(file); shard.count > 1)
    about["shard"] = fmt::format("{}/{}", shard.index, shard.count);
  about["axes"] = Json::array();
  for (const auto& axis : study.axes) {
    about["axes"].push_back(study.layout == Layout::kGrid ? axis.spec() : range_spec(axis));
  }
  if (study.layout != Layout::kGrid)
    about["layout"] = study.layout == Layout::kTable ? "table" : "sample";
  about["transient"] = study.settings.transient;
  about["duration"] = study.settings.duration;
  if (study.settings.target_error > 0) about["target_error"] = study.settings.target_error;
  about["cells"] = census.cells;
  for (const auto& tally : census.tallies) {
    for (const auto& [name, count] : tally.counts) about[tally.key][name] = count;
  }
  if (census.without_dimension > 0) about["cells_without_dimension"] = census.without_dimension;
  if (!census.warnings.empty()) about["warnings"] = census.warnings;
  if (census.placed_starts) about["share_of_starts_listed"] = *census.placed_starts;
  if (file.has("attractor_period")) about["attractors"] = attractors_in(file, study);
  for (const char* key : {"basin_entropy", "boundary_entropy"}) {
    if (!file.has("box_size") || !file.has(key)) continue;
    const auto sizes = file.read_whole("box_size");
    const auto values = file.read_whole(key);
    for (std::size_t k = 0; k < std::min(sizes.size(), values.size()); ++k)
      about[key][fmt::format("{}", sizes[k])] = json_number(values[k]);
  }
  for (const auto& name : file.datasets()) about["datasets"][name] = file.shape(name);
  about["study"] = file.text("study");
  return about;
}

Json influence_json(const Influences& influences) {
  Json ranked = Json::array();
  for (const auto& [name, indices] : influences.parameters)
    ranked.push_back({{"name", name}, {"indices", json_named(influences.outcomes, indices)}});
  return ranked;
}

void print_influences(const Influences& influences) {
  if (influences.parameters.empty()) return;
  print_out("influence: the share of each outcome's variance that one parameter explains alone\n");
  const auto print_row = [&](const std::string& name, const auto& text_of) {
    print_out("  {:<12}", name);
    for (std::size_t k = 0; k < influences.outcomes.size(); ++k)
      print_out("{:>{}}", text_of(k), influences.outcomes[k].size() + 2);
    print_out("\n");
  };
  print_row("", [&](std::size_t k) { return influences.outcomes[k]; });
  std::vector<double> left(influences.outcomes.size(), 1);
  for (const auto& parameter : influences.parameters) {
    print_row(parameter.name,
              [&](std::size_t k) { return fmt::format("{:.2f}", parameter.indices[k]); });
    for (std::size_t k = 0; k < left.size(); ++k) left[k] -= parameter.indices[k];
  }
  print_row("(the rest)",
            [&](std::size_t k) { return fmt::format("{:.2f}", std::max(left[k], 0.0)); });
}

// What follows the model's name in the first line.
std::string cells_phrase(const Study& study) {
  constexpr std::int64_t kMostShown = 8;  // values of a listed axis
  Strings parts;
  for (const Axis& axis : study.axes) {
    parts.push_back(study.layout == Layout::kSample  ? range_spec(axis)
                    : study.layout == Layout::kTable ? axis.name
                    : axis.listed && axis.points > kMostShown
                        ? fmt::format("{} values of {}", axis.points, axis.name)
                        : axis.spec());
  }
  if (parts.empty()) return "";
  if (study.layout == Layout::kGrid) return " over " + join(parts, " ");
  return fmt::format(" at {} points of {}", study.axes[0].points, join(parts, " "));
}

void print_details(const Json& about) {
  for (const auto& [key, value] : about.items()) {
    if (key == "study" || key == "file" || key == "axes" || value.is_structured()) continue;
    print_out("  {:<18}{}\n", key, value.is_string() ? value.get<std::string>() : value.dump());
  }
  print_out("datasets\n");
  for (const auto& [name, shape] : about["datasets"].items())
    print_out("  {:<22}{}\n", name, shape.dump());
}

}  // namespace

Json attractors_in(const ResultFile& file, const Study& study) {
  const std::size_t n = study.model.state.size();
  const auto periods = file.read_whole("attractor_period");
  const auto regimes = file.read_whole("attractor_regime");
  const auto shares = file.read_whole("attractor_share");
  const auto exponents = file.read_whole("attractor_exponents");
  const auto count = static_cast<std::size_t>(study.model.exponents);
  const auto means = file.read_whole("attractor_mean");
  Json list = Json::array();
  for (std::size_t k = 0; k < std::min({periods.size(), regimes.size(), shares.size(),
                                        exponents.size() / count, means.size() / n});
       ++k) {
    list.push_back({{"number", k + 1},
                    {"regime", regime_name(regimes[k])},
                    {"period", static_cast<int>(periods[k])},
                    {"share", shares[k]},
                    {"exponents", json_numbers({&exponents[k * count], count})},
                    {"mean", json_named(study.model.state, {&means[k * n], n})}});
  }
  return list;
}

std::string advice_for_undecided(const std::string& reason, double deciding_extension) {
  if (reason == "deepening_dips") {
    return fmt::format(
        "the dips keep deepening, as on the way to a weakly attracting heteroclinic cycle; "
        "--extend {:.0f} decides it if they deepen in proportion to time, and a cycle that is "
        "nearly neutral needs more",
        deciding_extension);
  }
  static const std::map<std::string, const char*> advice = {
      {"settling", "a range is still moving; raise --transient, or without noise --extend"},
      {"chaos_ended", "the chaos was a transient; raise --transient or --extend"},
      {"weak_exponent",
       "the largest exponent is within its error of zero; raise --extend, or with noise "
       "--duration"},
      {"long_cycle",
       "it contracts, but no cycle was confirmed; raise --max-period, or with a delay or many "
       "variables --extend"},
      {"deep_dip", "a population is climbing out of a deep dip; raise --extend"},
      {"not_smooth",
       "no growth, but no smooth curve or torus: near a resonance --extend helps, on a strange "
       "nonchaotic attractor nothing does"},
      {"neutral",
       "it almost repeats, as at a bifurcation or a resonance; move a parameter a little"},
      {"irregular_forcing", "the forcing does not repeat; if it should, give forcing_period"},
      {"coarse_step", "the result depends on the length of the steps; give a shorter --step"},
      {"lost_digits",
       "rounding has wiped out a population's equation, in a difference of nearly equal terms; "
       "write that term without the difference"},
      {"synchrony",
       "only rounding keeps two variables equal; make their parameters differ a little"}};
  const auto found = advice.find(reason);
  return found == advice.end() ? "" : found->second;
}

const char* advice_for_regime(const std::string& regime) {
  if (regime == "stiff")
    return "too many steps: raise --max-steps or shorten the run, and leave --method at auto; with "
           "a delay or above 32 variables there are no implicit steps";
  if (regime == "chattering")
    return "switches or events pile up without end, as when a mass comes to rest on a wall; smooth "
           "a switch, as with tanh, or make a wall a stiff spring";
  return regime == "pending" ? "not computed: merge the missing shards" : "";
}

void print_result(const Path& path, bool json, bool detailed, const Study* known) {
  const auto file = ResultFile::open(path);
  const Study study = known != nullptr ? *known : study_of(file, path);
  const Census census = take_census(file, study);
  const Influences influences = rank_parameters(file, study);
  Json about = describe(file, path, study, census);
  if (!influences.parameters.empty()) about["influence"] = influence_json(influences);
  if (json) return print_json(about);

  print_out("{}: {} of {}{}{}\n", path.string(), file.text("command"), study.model.name,
            cells_phrase(study),
            about.contains("shard") ? ", shard " + about["shard"].get<std::string>() : "");
  if (detailed) print_details(about);
  for (const auto& tally : census.tallies) {
    const bool are_reasons = tally.key == "undecided_reasons";
    if (are_reasons && tally.counts.empty()) continue;
    if (detailed || are_reasons || census.tallies.size() > 2 || about["command"] == "invasion")
      print_out("{}\n", tally.title);
    for (const auto& [name, count] : tally.counts) {
      const std::string advice = are_reasons ? advice_for_undecided(name, census.deciding_extension)
                                             : advice_for_regime(name);
      print_out("  {:<18}{:7.2f}% {:>10}{}\n", name,
                100.0 * static_cast<double>(count) / static_cast<double>(census.cells), count,
                advice.empty() ? "" : "   " + advice);
    }
  }
  print_influences(influences);
  for (const std::string& warning : census.warnings) print_out("warning: {}\n", warning);
  if (census.without_dimension > 0) {
    print_out(
        "the dimension is NaN in {} cells, where {} exponents are too few to give it; raise "
        "--exponents, unless resolved_exponents is already below that\n",
        census.without_dimension, study.model.exponents);
  }
  constexpr double kLeastShown = 5e-5;  // less would print as 0.00%
  if (const double lost = 1 - census.placed_starts.value_or(1); lost > kLeastShown) {
    print_out(
        "{:.2f}% of the starts are in no listed basin: they are undecided, escape, or reach a "
        "further attractor\n",
        100 * lost);
  }
  if (about.contains("attractors"))
    print_attractors(about["attractors"], file.integer("unlisted_cells"));
  if (const Json boundary = about.value(Json::json_pointer("/boundary_entropy/5"), Json());
      boundary.is_number()) {
    print_out("basin entropy {:.4f}, and {:.4f} on the boundary, in boxes of 5x5 cells\n",
              about["basin_entropy"]["5"].get<double>(), boundary.get<double>());
  }
}

}  // namespace lyapscan::cli
