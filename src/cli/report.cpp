#include "cli/report.hpp"

#include "cli/json.hpp"
#include "scan/census.hpp"
#include "scan/fields.hpp"

namespace lyapscan::cli {
namespace {

Json describe(const ResultFile& file, const Path& path, const Study& study, const Census& census) {
  Json about = {{"file", path.string()}, {"format_version", file.integer("format_version")}};
  for (const char* key : {"program_version", "command", "model", "kind", "backend", "hardware", "precision", "problem_hash"}) {
    about[key] = file.text(key);
  }
  about["complete"] = file.integer("complete") == 1;
  if (const Shard shard = Shard::of(file); shard.count > 1) about["shard"] = fmt::format("{}/{}", shard.index, shard.count);
  about["axes"] = Json::array();
  for (const auto& axis : study.axes) about["axes"].push_back(axis.spec());
  about["transient"] = study.settings.transient;
  about["duration"] = study.settings.duration;
  about["cells"] = census.cells;
  for (const auto& tally : census.tallies) {
    for (const auto& [name, count] : tally.counts) about[tally.key][name] = count;
  }
  for (const auto& name : file.datasets()) about["datasets"][name] = file.shape(name);
  about["study"] = file.text("study");
  return about;
}

void print_details(const Json& about) {
  for (const auto& [key, value] : about.items()) {
    if (key == "study" || key == "file" || key == "axes" || value.is_structured()) continue;
    fmt::print("  {:<18}{}\n", key, value.is_string() ? value.get<std::string>() : value.dump());
  }
  fmt::print("datasets\n");
  for (const auto& [name, shape] : about["datasets"].items()) fmt::print("  {:<22}{}\n", name, shape.dump());
}

}  // namespace

const char* advice_for(const std::string& regime) {
  if (regime == "undecided") return "raise --transient and --duration, or --max-period if the largest exponent is negative";
  if (regime == "stiff") return "raise --max-steps, or shorten --transient and --duration";
  return regime == "pending" ? "not computed: merge the missing shards" : "";
}

void print_result(const Path& path, bool json, bool detailed) {
  const auto file = ResultFile::open(path);
  const Study study = study_of(file, path);
  const Census census = take_census(file, study);
  const Json about = describe(file, path, study, census);
  if (json) return print_json(about);

  fmt::print("{}: {} of {}{}{}\n", path.string(), file.text("command"), study.model.name,
             study.axes.empty() ? "" : " over " + join(about["axes"].get<Strings>(), " "),
             about.contains("shard") ? ", shard " + about["shard"].get<std::string>() : "");
  if (detailed) print_details(about);
  for (const auto& tally : census.tallies) {
    if (detailed || census.tallies.size() > 1) fmt::print("{}\n", tally.title);
    for (const auto& [name, count] : tally.counts) {
      const std::string advice = advice_for(name);
      fmt::print("  {:<16}{:7.2f}% {:>10}{}\n", name, 100.0 * static_cast<double>(count) / static_cast<double>(census.cells),
                 count, advice.empty() ? "" : "   " + advice);
    }
  }
}

}  // namespace lyapscan::cli
