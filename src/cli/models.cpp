#include "base/terminal.hpp"
#include "cli/command.hpp"
#include "cli/json.hpp"
#include "study/study.hpp"

namespace lyapscan::cli {
namespace {

int show_shipped(const std::string& name, bool json) {
  Strings names;
  for (const auto& file : shipped_files()) {
    names.push_back(file.name);
    if (file.name != name) continue;
    if (json) {
      print_json({{"name", name}, {"text", file.text}});
    } else {
      print_text(file.text);
    }
    return 0;
  }
  reject("nothing shipped is called '{}'{}", name, did_you_mean(name, names));
}

int run_models(const Arguments& arguments) {
  if (arguments.has("name")) return show_shipped(arguments.text("name"), arguments.has("json"));
  Json all;
  for (const auto& file : shipped_files()) {
    const Study study = build_study(Draft::parse(std::string(file.text), file.name, ""));
    Strings axes;
    for (const auto& axis : study.axes) axes.push_back(axis.spec());
    all[file.is_model ? "models" : "studies"].push_back(
        {{"name", file.name},
         {"model", study.model.name},
         {"kind", study.model.flow ? "flow" : "map"},
         {"description", study.description},
         {"source", study.model.source},
         {"state", study.model.state},
         {"parameters", json_named(study.model.parameters, study.inputs)},
         {"axes", axes}});
  }
  if (arguments.has("json")) {
    print_json(all);
    return 0;
  }
  for (const char* group : {"models", "studies"}) {
    print_out("{}\n", group);
    for (const auto& entry : all[group]) {
      print_out("  {:<36}{:<6}{}\n", entry["name"].get<std::string>(),
                entry["kind"].get<std::string>(), entry["description"].get<std::string>());
    }
  }
  return 0;
}

}  // namespace

Command models_command() {
  return {"models",
          "List the shipped models and studies, or print one",
          "lyapscan models vigilance > mine.toml",
          {{"name", "NAME", "Print this one's file"}},
          run_models};
}

}  // namespace lyapscan::cli
