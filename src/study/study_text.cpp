// Writes a study as the text of a study file.
#include "study/axes.hpp"
#include "study/points_table.hpp"
#include "study/settings.hpp"
#include "study/study.hpp"
#include "study/table_rows.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

std::string table_text(const std::string& name, const Model::Texts& entries, bool quoted) {
  std::string text = entries.empty() ? "" : "\n[" + name + "]\n";
  for (const auto& [key, value] : entries) {
    text += fmt::format("{} = {}\n", toml_key(key), quoted ? toml_string(value) : value);
  }
  return text;
}

std::string events_text(const Model& model) {
  std::string text;
  for (const Event& event : model.events) {
    Strings changes;
    for (const auto& [name, value] : event.set_texts)
      changes.push_back(toml_key(name) + " = " + toml_string(value));
    text += table_text("[model.events]", event.timing_texts, true) + "set = { " + join(changes) +
            " }\n";
  }
  return text;
}

std::string box_text(const std::string& name, const Box& box, const Model& model) {
  Model::Texts entries;
  for (int i = 0; i < model.dimension(); ++i) {
    if (const auto& ends = box[i])
      entries.emplace_back(model.state[i], fmt::format("[{}, {}]", ends->low, ends->high));
  }
  return table_text(name, entries, false);
}

std::string list_text(Strings items) {
  for (auto& item : items) item = toml_string(item);
  return "[" + join(items) + "]";
}

// Breaks a long list into lines. read_toml would take one line with thousands of decimal points for
// a deeply nested key, and refuse it.
std::string in_lines(const std::string& list) {
  constexpr int kValuesOnLine = 64;
  std::string text;
  int commas = 0;
  for (const char c : list) {
    text += c;
    if (c == ',' && ++commas % kValuesOnLine == 0) text += '\n';
  }
  return text;
}

// The keys of [scan] that say which cells there are.
std::string cells_text(const Study& study) {
  if (study.layout == Layout::kTable)
    return "points = " + toml_lines(points_table_text(study)) + "\n";
  Strings specs;
  for (const Axis& axis : study.axes) {
    specs.push_back(
        toml_lines(study.layout == Layout::kGrid ? in_lines(axis.spec()) : range_spec(axis)));
  }
  if (study.layout == Layout::kGrid) return "axes = [" + join(specs) + "]\n";
  const bool has_seed = uses_seed(study.settings, study.model);
  return fmt::format("vary = [{}]\nsamples = {}\n", join(specs), study.axes[0].points) +
         (has_seed ? "" : fmt::format("seed = {}\n", study.settings.seed));
}

// Writes every table but [scan].
std::string model_text(const Study& study) {
  const Model& model = study.model;
  Strings positive;
  Model::Texts parameters;
  Model::Texts initial;
  for (int p = 0; p < model.parameter_count(); ++p) {
    parameters.emplace_back(model.parameters[p], fmt::format("{}", study.inputs[p] + 0.0));
  }
  for (int i = 0; i < model.dimension(); ++i) {
    if (model.positive[i]) positive.push_back(model.state[i]);
    initial.emplace_back(model.state[i], fmt::format("{}", study.initial(i) + 0.0));
  }

  std::string text;
  if (!study.description.empty())
    text += "description = " + toml_string(study.description) + "\n\n";
  text += "[model]\nname = " + toml_string(model.name) + "\n";
  if (!model.source.empty()) text += "source = " + toml_string(model.source) + "\n";
  text += fmt::format("kind = \"{}\"\nstate = {}\n", model.flow ? "flow" : "map",
                      list_text(model.state));
  if (!positive.empty()) text += "positive = " + list_text(positive) + "\n";
  if (!model.noise.names.empty()) text += "noise = " + list_text(model.noise.names) + "\n";
  if (model.noise.stratonovich) text += "calculus = \"stratonovich\"\n";
  if (model.forcing_period != kNoNode)
    text += "forcing_period = " + toml_string(model.forcing_period_text) + "\n";
  if (!model.tables.empty()) text += "\n[model.tables]\n";
  for (const auto& [name, table] : model.tables) text += table_entry_text(name, table);
  return text + table_text("model.wrap", model.period_texts, true) +
         table_text("model.define", model.definition_texts, true) +
         table_text("model.equations", model.equation_texts, true) + events_text(model) +
         table_text("parameters", parameters, false) + table_text("initial", initial, false) +
         table_text("history", model.delays.history_texts, true) +
         box_text("box", study.box, model) + box_text("search", study.search, model) +
         table_text("observe", model.observable_texts, true) +
         table_text("extinction", model.noise.threshold_texts, true);
}

}  // namespace

std::string study_text(const Study& study) {
  return model_text(study) + "\n[scan]\n" + cells_text(study) +
         settings_text(study.settings, study.model);
}

std::string portable_text(const Study& study, const Draft& draft) {
  std::string text = model_text(study) + "\n[scan]\n";
  const Layout layout = layout_in(draft);
  for (const DraftEntry& entry : draft.entries("scan")) {
    if (layout_of_key(entry.key).value_or(layout) != layout) continue;
    Strings items;
    for (const Formula& item : entry.value.items) items.push_back(toml_lines(item.text));
    text += fmt::format(
        "{} = {}\n", entry.key,
        entry.value.is_list ? "[" + join(items) + "]" : toml_lines(entry.value.formula.text));
  }
  return text;
}

std::string problem_text(Study study) {
  study.description = study.model.name = study.model.source = "";
  for (const auto& axis : study.axes) study.inputs[axis.input] = 0;
  return study_text(study);
}

}  // namespace lyapscan
