// The requests that turn a view into a study file, a command, a result or a figure.
#include <algorithm>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/continuation/diagram_file.hpp"
#include "analysis/ecology/invasion.hpp"
#include "cli/explore/progress_report.hpp"
#include "cli/explore/session.hpp"
#include "cli/figure.hpp"
#include "cli/options.hpp"
#include "cluster/scripts.hpp"
#include "study/axes.hpp"

namespace lyapscan::cli {
namespace {

// The options that make the study on the command line into this one, if any do.
std::optional<Strings> words_for(const Session& session, const Study& view) {
  const std::string source = session.arguments().text("study");
  Overrides overrides = overrides_from(session.arguments());
  overrides.axes = {view.axes[0].spec(), view.axes[1].spec()};
  overrides.values.clear();
  // A run that is fitted to the time scale would depend on the axes.
  if (session.first_study().time_hint) {
    overrides.settings["transient"] = fmt::format("{}", view.settings.transient);
    overrides.settings["duration"] = fmt::format("{}", view.settings.duration);
  }
  try {
    const Study base = load_study(source, overrides);
    const Strings names = view.model.input_names();
    if (base.model.input_names() != names) return std::nullopt;
    if (base.settings.keep > 0) overrides.settings["keep"] = "0";
    for (int i = 0; i < std::ssize(names); ++i) {
      if (base.inputs[i] != view.inputs[i] && std::ranges::count(view.axes, i, &Axis::input) == 0)
        overrides.values.push_back(fmt::format("{}={}", names[i], view.inputs[i]));
    }
    if (problem_text(load_study(source, overrides)) != problem_text(view)) return std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;
  }
  Strings words = {source.starts_with('-') ? "./" + source : source};
  for (const auto& axis : overrides.axes) words.insert(words.end(), {"--axis", axis});
  for (const auto& value : overrides.values) words.insert(words.end(), {"--set", value});
  for (const auto& box : overrides.boxes) words.insert(words.end(), {"--box", box});
  for (const auto& threshold : overrides.thresholds)
    words.insert(words.end(), {"--extinction", threshold});
  for (const auto& [key, value] : overrides.settings) {
    std::string option = "--" + key;
    std::ranges::replace(option, '_', '-');
    words.insert(words.end(), {option, value});
  }
  return words;
}

void send_commands(Session& session, const Json& request, const Reply& reply) {
  const Study study = Session::study_in(request);
  if (study.axes.size() != 2) reject("a plane needs two axes");
  const auto words = words_for(session, study);
  std::string line;
  for (const auto& word : words.value_or(Strings{"view.toml"})) line += " " + shell_word(word);
  const bool invades = request.value("analysis", "") == "invasion";
  reply.send(
      Json{{"commands",
            {{"study", study_text(study)},
             {"needsFile", !words},
             {"scan", (invades ? "lyapscan invasion" : "lyapscan scan") + line + " -o view.h5"},
             {"submit", "lyapscan submit" + line + (invades ? " --command invasion" : "") +
                            " -o view.h5"}}}});
}

void write_view(Session& session, const Study& study, const Path& path, const Reply& reply) {
  const Job job = scan_job(study);
  const Table all = session.gather(study, reply);
  const Tiling tiling = job.tiling();
  auto file = job.create_result(path, "the view", tiling);
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    const Tile tile = tiling[index];
    file.write(job.schema.fields, tile, all.slice(tile.first, tile.count));
  }
  job.complete(file);
  const auto info = session.scanner(study, reply)->backend(study.settings)->info();
  record_hardware(file, info);
  record_completion(file, {info.name}, job.numerics(session.backend()));
  file.close();
}

void write_invasion(Session& session, const Study& study, const Path& path, const Reply& reply) {
  ProgressReport report(reply, cells_in(study));
  run_job(invasion_job(study), path, {session.backend(), {}, false}, report);
}

Strings figure_options(Session& session, const Json& request, const Path& curves,
                       const Reply& reply) {
  Strings options;
  if (request.contains("field")) options.push_back("--field=" + request.value("field", ""));
  if (const auto limits = request.value("limits", std::vector<double>()); limits.size() == 2)
    options.push_back(fmt::format("--limits={}:{}", limits[0], limits[1]));
  if (request.contains("curves")) {
    const auto [study, found] = session.bifurcations(request, reply);
    write_bifurcations(curves, false, study, found);
    options.push_back("--curves=" + curves.string());
  }
  return options;
}

void send_file(Session& session, const Json& request, const Reply& reply) {
  const Strings formats = {"h5", "pdf", "png", "svg"};
  const std::string format = request.value("format", "");
  if (!index_of(formats, format)) reject("a view is exported as one of {}", join(formats));
  const Study study = session.plane_in(request);
  session.in_turn([&] {
    const TemporaryFolder folder;
    const Path figure = folder / ("figure." + format);
    if (format != "h5") check_figure(figure, false);
    Path result = session.arguments().text("study");
    if (request.value("analysis", "") == "invasion") {
      write_invasion(session, study, result = folder / "view.h5", reply);
    } else if (session.result_for(study) == nullptr) {
      write_view(session, study, result = folder / "view.h5", reply);
    }
    if (format != "h5")
      draw_figure({result}, figure, figure_options(session, request, folder / "curves.h5", reply),
                  false);
    reply.send_file(read_file(format == "h5" ? result : figure));
  });
}

}  // namespace

std::map<std::string, Route> export_routes(Session& session) {
  return {{"commands", std::bind_front(send_commands, std::ref(session))},
          {"file", std::bind_front(send_file, std::ref(session))}};
}

}  // namespace lyapscan::cli
