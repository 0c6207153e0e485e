#include "study/study.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/limits.hpp"
#include "base/random.hpp"
#include "model/angles.hpp"
#include "study/axis_shares.hpp"
#include "study/pasted_power.hpp"
#include "study/settings.hpp"
#include "study/table_range.hpp"
#include "study/table_rows.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

// Splits the name=value of an option, and checks the name.
DraftEntry option_entry(const std::string& option, const std::string& given, const Strings& names) {
  const Place place = {option + " " + given};
  const std::string text = plain_formula(given, place);
  const auto equals = text.find('=');
  if (equals == std::string::npos) reject(place, "write name=value");
  const std::string name(trim(std::string_view(text).substr(0, equals)));
  if (!index_of(names, name)) reject(place, "the model has no '{}'{}", name, suggest(name, names));
  return {name, place, {{text.substr(equals + 1), place}, {}, false}};
}

void apply_overrides(Draft& draft, const Model& model, const Overrides& overrides) {
  for (const auto& given : overrides.values) {
    auto entry = option_entry("--set", given, model.input_names());
    const char* table = index_of(model.state, entry.key) ? "initial" : "parameters";
    draft.set(table, std::move(entry));
  }
  for (const auto& given : overrides.boxes) {
    auto entry = option_entry("--box", given, model.state);
    for (const auto& end : split_text(entry.value.formula.text, ':')) {
      entry.value.items.push_back({end, entry.place});
    }
    draft.set(overrides.box_table, std::move(entry));
  }
  for (const auto& [key, text] : overrides.settings) {
    Place place = {"--" + key};
    std::replace(place.source.begin(), place.source.end(), '_', '-');
    draft.set("scan", {key, place, {{plain_formula(text, place), place}, {}, false}});
  }
  if (overrides.ignore_axes || !overrides.axes.empty()) {
    DraftEntry axes = {"axes", {"--axis"}, {{}, {}, true}};
    for (const auto& spec : overrides.axes) {
      const Place place = {"--axis " + spec};
      axes.value.items.push_back({plain_formula(spec, place), place});
    }
    draft.set("scan", axes);
  }
}

void read_axes(const Draft& draft, const Overrides& overrides, Study& study) {
  const auto* entry = draft.find("scan", "axes");
  if (entry == nullptr) return;
  double cells = 1;
  for (const auto& spec :
       entry->value.is_list ? entry->value.items : std::vector{entry->value.formula}) {
    const Axis axis = parse_axis(spec, study.model);
    for (const auto& other : study.axes) {
      if (other.name == axis.name) reject(spec.place, "the axis {} is given twice", axis.name);
    }
    for (const auto& given : overrides.values) {
      if (option_entry("--set", given, study.model.input_names()).key != axis.name) continue;
      reject(Place{"--set " + given},
             "{} is an axis ({}), so it cannot be set; give --axis for the axes you want",
             axis.name, axis.spec());
    }
    study.axes.push_back(axis);
    cells *= static_cast<double>(axis.points);
    if (study.axes.size() > limits::kAxes)
      reject(spec.place, "a scan has at most {} axes", limits::kAxes);
    if (cells > limits::kCells)
      reject(spec.place, "{:g} cells are more than the limit of {:g}", cells, limits::kCells);
  }
  if (cells * study.settings.keep * study.model.dimension() > limits::kKeptValues) {
    reject(draft.find("scan", "keep")->place,
           "keeping {} points of {:g} cells is more than the limit of {:g} values",
           study.settings.keep, cells, limits::kKeptValues);
  }
}

void read_inputs(const Draft& draft, Study& study) {
  const Model& model = study.model;
  const auto number = [](const DraftEntry& entry, const std::string& role) {
    if (entry.value.is_list)
      reject(entry.place, "{} is one number; a range goes in 'axes' under [scan]", role);
    return parse_number(entry.value.formula, role);
  };
  for (const auto& entry : draft.entries("parameters")) {
    study.inputs.push_back(number(entry, "the parameter " + entry.key));
  }
  for (int i = 0; i < model.dimension(); ++i) {
    const std::string& name = model.state[i];
    const auto* entry = draft.find("initial", name);
    const auto axis = std::find_if(study.axes.begin(), study.axes.end(),
                                   [&](const Axis& a) { return a.name == name; });
    if (entry == nullptr && axis == study.axes.end()) {
      reject(draft.find("model", "state")->value.items[i].place,
             "no initial value for {0}; add {0} = ... under [initial]", name);
    }
    study.inputs.push_back(entry != nullptr ? number(*entry, "the initial value of " + name)
                                            : axis->from);
    if (entry != nullptr && model.positive[i] && study.inputs.back() < 0) {
      reject(entry->value.formula.place, "{} is declared positive, so it cannot start below zero",
             name);
    }
  }
  for (const auto& entry : draft.entries("model.wrap")) {
    if (!(model.period_values(study.inputs)[variable_index(model, entry.key, entry.place)] > 0))
      reject(entry.value.formula.place, "the period of {} must be above zero", entry.key);
  }
}

// At each corner of the grid.
void check_period(const Study& study, NodeId period, const DraftEntry* entry) {
  if (entry == nullptr) return;
  std::vector<double> inputs = study.inputs;
  for (unsigned corner = 0; corner < 1U << study.axes.size(); ++corner) {
    for (std::size_t k = 0; k < study.axes.size(); ++k)
      inputs[study.axes[k].input] = (corner >> k & 1) != 0 ? study.axes[k].to : study.axes[k].from;
    const double value = study.model.value_of(period, inputs);
    if (!(value > 0 && std::isfinite(value)))
      reject(entry->value.formula.place, "{} must be a time above zero, but comes to {}",
             entry->key, value);
  }
}

// Also makes room for a map's longest delay.
void choose_exponents(Study& study) {
  constexpr int kUsualWithDelay = 8;
  Model& model = study.model;
  Settings& settings = study.settings;
  const int n = model.dimension();
  const bool has_delay = model.delays.count() > 0;
  model.exponents = settings.exponents > 0 ? settings.exponents
                    : has_delay            ? std::min(n + 2, kUsualWithDelay)
                                           : n;
  const double longest = longest_delay(study);
  if (model.flow || longest + 2 <= settings.history_points) return;
  if (longest + 2 > limits::kHistoryPoints)
    reject(model.delays.terms[0].place, "a delay of {:g} steps is above the limit of {}", longest,
           limits::kHistoryPoints - 2);
  settings.history_points = static_cast<int>(std::bit_ceil(static_cast<unsigned>(longest + 2)));
}

constexpr const char* kPastLeftBehind =
    "'follow' hands on each cell's last state, but not its past, which starts as in any other run; "
    "a cycle that coexists with another attractor may thus be left before it ends";

constexpr const char* kEventsLeftOut =
    "the model's events are ignored here, so this describes its equations alone; an equilibrium "
    "that is stable for them need not attract the orbits that 'scan' and 'orbit' follow";

// A parameter of that name shadows the time.
void hold_time(Draft& draft, const std::string& time) {
  const Place place = {"--time " + time};
  const Model model = build_model(draft);
  if (!model.forced()) reject(place, "the equations do not depend on t");
  if (!model.events.empty()) draft.warnings.emplace_back(kEventsLeftOut);
  draft.set("parameters", {"t", place, {{plain_formula(time, place), place}, {}, false}});
  draft.drop_events();
}

Box read_box(const Draft& draft, const std::string& table, const Model& model) {
  Box box(model.state.size());
  for (const auto& entry : draft.entries(table)) {
    const auto& ends = entry.value.items;
    const std::string role = "the box of " + entry.key;
    if (ends.size() != 2)
      reject(entry.place, "{} needs two ends: [low, high] in a file, low:high as an option", role);
    const Interval interval = {parse_number(ends[0], role), parse_number(ends[1], role)};
    if (!(interval.low < interval.high)) reject(entry.place, "{} must run from low to high", role);
    box[variable_index(model, entry.key, entry.place)] = interval;
  }
  return box;
}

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

}  // namespace

std::string Axis::spec() const {
  return fmt::format("{}={}:{}:{}{}", name, from, to, points, log ? ":log" : "");
}

std::vector<double> sample_inputs(const Study& study, std::uint64_t sample) {
  std::vector<double> inputs = study.inputs;
  for (const Axis& axis : study.axes)
    inputs[axis.input] = value_on(axis, mix_fraction(sample, axis.input));
  return inputs;
}

Study build_study(Draft draft, const Overrides& overrides) {
  if (overrides.time) hold_time(draft, *overrides.time);
  Study study;
  study.warnings = draft.warnings;
  study.model = build_model(draft);
  for (const auto& given : overrides.thresholds)
    draft.set("extinction", option_entry("--extinction", given, study.model.state));
  if (!overrides.thresholds.empty()) study.model = build_model(draft);
  apply_overrides(draft, study.model, overrides);
  if (const auto* entry = draft.find("", "description"))
    study.description = entry->value.formula.text;
  study.settings = read_settings(draft, study.model);
  read_axes(draft, overrides, study);
  read_inputs(draft, study);
  check_period(study, study.model.forcing_period, draft.find("model", "forcing_period"));
  for (std::size_t k = 0; k < study.model.events.size(); ++k)
    check_period(study, study.model.events[k].every, draft.find(event_table(k), "every"));
  study.box = read_box(draft, "box", study.model);
  study.search = read_box(draft, "search", study.model);
  choose_exponents(study);
  if (!overrides.for_equilibria) infer_angles(study.model, study.settings);
  if (study.model.flow && draft.find("scan", "transient") == nullptr &&
      draft.find("scan", "duration") == nullptr) {
    const auto* hint = draft.find("scan", "time_hint");
    study.time_hint = hint != nullptr ? parse_number(hint->single_formula(), "time_hint") : 0;
  }
  if (!study.time_hint) keep_extensions_within_tables(study);  // or else once the run is fitted
  if (study.settings.follow != Follow::kNone && study.model.delays.count() > 0)
    study.warnings.emplace_back(kPastLeftBehind);
  if (study.settings.target_error > 0 && study.settings.keep > 0)
    study.warnings.emplace_back("target_error has no effect with keep, which needs the whole run");
  if (study.settings.mixed() && study.model.flow && study.model.forced()) {
    study.warnings.emplace_back(
        "mixed precision has no effect on a flow that depends on the time, because seven digits "
        "would blur the phase of its forcing");
  }
  if (!overrides.for_equilibria) return study;
  if (!study.model.events.empty() && !study.model.forced())
    study.warnings.emplace_back(kEventsLeftOut);
  if (study.model.noise.draws() > 0)
    study.warnings.emplace_back("the noise is left out: every draw is at its mean");
  return without_noise(std::move(study));
}

Study without_noise(Study study) {
  study.model.noise.ignored = true;
  return study;
}

std::string study_text(const Study& study) {
  const Model& model = study.model;
  Strings positive;
  Strings axes;
  Model::Texts parameters;
  Model::Texts initial;
  for (int p = 0; p < model.parameter_count(); ++p) {
    parameters.emplace_back(model.parameters[p], fmt::format("{}", study.inputs[p] + 0.0));
  }
  for (int i = 0; i < model.dimension(); ++i) {
    if (model.positive[i]) positive.push_back(model.state[i]);
    initial.emplace_back(model.state[i], fmt::format("{}", study.initial(i) + 0.0));
  }
  for (const auto& axis : study.axes) axes.push_back(axis.spec());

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
         table_text("extinction", model.noise.threshold_texts, true) +
         "\n[scan]\naxes = " + list_text(axes) + "\n" + settings_text(study.settings, model);
}

std::string problem_text(Study study) {
  study.description = study.model.name = study.model.source = "";
  for (const auto& axis : study.axes) study.inputs[axis.input] = 0;
  return study_text(study);
}

}  // namespace lyapscan
