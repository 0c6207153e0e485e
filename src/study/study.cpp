#include "study/study.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/limits.hpp"
#include "expr/tape.hpp"
#include "model/angles.hpp"
#include "study/axes.hpp"
#include "study/pasted_power.hpp"
#include "study/settings.hpp"
#include "study/table_range.hpp"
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
  override_cells(draft, overrides);
}

void check_against_axes(const Draft& draft, const Overrides& overrides, const Study& study) {
  for (const auto& given : overrides.values) {
    const std::string name = option_entry("--set", given, study.model.input_names()).key;
    const auto axis = std::ranges::find(study.axes, name, &Axis::name);
    if (axis == study.axes.end()) continue;
    const Place place = {"--set " + given};
    if (study.layout != Layout::kGrid)
      reject(place, "{} differs from point to point, so it cannot be set", name);
    reject(place, "{} is an axis ({}), so it cannot be set; give --axis for the axes you want",
           name, axis->spec());
  }
  const double cells = cells_in(study);
  if (!study.axes.empty() &&
      cells * study.settings.keep * study.model.dimension() > limits::kKeptValues) {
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

void check_period(const Study& study, NodeId period, const std::string& key, const Place& place) {
  if (period == kNoNode) return;
  Tape tape(study.model.graph, std::array{period});
  for_each_cell_to_check(study, [&](const std::vector<double>& inputs) {
    tape.set_parameters(inputs.data());
    const double value = tape[0];
    if (!(value > 0 && std::isfinite(value)))
      reject(place, "{} must be a time above zero, but comes to {}", key, value);
  });
}

void check_period(const Study& study, NodeId period, const DraftEntry* entry) {
  if (entry != nullptr) check_period(study, period, entry->key, entry->value.formula.place);
}

void choose_exponents(Study& study) {
  constexpr int kUsualWithDelay = 8;
  Model& model = study.model;
  const int n = model.dimension();
  model.exponents = study.settings.exponents > 0 ? study.settings.exponents
                    : model.delays.count() > 0   ? std::min(n + 2, kUsualWithDelay)
                                                 : n;
}

void make_room_for_delay(Study& study) {
  const Model& model = study.model;
  const double longest = longest_delay(study);
  if (model.flow || longest + 2 <= study.settings.history_points) return;
  if (longest + 2 > limits::kHistoryPoints)
    reject(model.delays.terms[0].place, "a delay of {:g} steps is above the limit of {}", longest,
           limits::kHistoryPoints - 2);
  study.settings.history_points =
      static_cast<int>(std::bit_ceil(static_cast<unsigned>(longest + 2)));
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

}  // namespace

Overrides overrides_of(const std::map<std::string, Strings>& options) {
  const auto all = [&](const std::string& key) {
    return options.contains(key) ? options.at(key) : Strings();
  };
  Overrides overrides;
  overrides.axes = all("axis");
  overrides.ranges = all("vary");
  overrides.values = all("set");
  overrides.boxes = all("box");
  overrides.thresholds = all("extinction");
  if (!all("points").empty()) overrides.points_file = all("points").back();
  if (!all("hold-time").empty()) overrides.time = all("hold-time").back();
  for (const std::string& key : setting_keys()) {
    std::string option = key;
    std::ranges::replace(option, '_', '-');
    if (!all(option).empty()) overrides.settings[key] = all(option).back();
  }
  return overrides;
}

void check_cells(Study& study) {
  const Model& model = study.model;
  check_period(study, model.forcing_period, "forcing_period", Place{model.name});
  for (const Event& event : model.events)
    check_period(study, event.every, "every", Place{model.name});
  make_room_for_delay(study);
}

Strings warnings_of_missed_events(const Study& study) {
  const Model& model = study.model;
  Strings warnings;
  for (const Event& event : model.events) {
    if (event.when == kNoNode || !model.graph[event.when].on_state) continue;
    Tape condition(model.graph, std::array{event.when});
    condition.set_parameters(study.inputs.data());
    condition.run(&study.inputs[model.parameter_count()]);
    if (condition[0] == 0) continue;
    warnings.push_back(
        fmt::format("'{}' is already true at the start, so its event waits until it has been false",
                    event.timing_texts[0].second));
  }
  return warnings;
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
  read_cells(draft, study);
  check_against_axes(draft, overrides, study);
  read_inputs(draft, study);
  check_period(study, study.model.forcing_period, draft.find("model", "forcing_period"));
  for (std::size_t k = 0; k < study.model.events.size(); ++k)
    check_period(study, study.model.events[k].every, draft.find(event_table(k), "every"));
  study.box = read_box(draft, "box", study.model);
  study.search = read_box(draft, "search", study.model);
  choose_exponents(study);
  make_room_for_delay(study);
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

}  // namespace lyapscan
