#include "study/settings.hpp"

#include <bit>
#include <cmath>

#include "base/limits.hpp"
#include "model/capabilities.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

const Strings kFollowWords = {"none", "up", "down", "both"};
const Strings kPrecisionWords = {"double", "single", "mixed"};
const Strings kMethodWords = {"auto", "dopri5", "rk4", "rodas4"};
const Strings kKeepAtWords = {"default", "forcing"};

class SettingsReader {
 public:
  explicit SettingsReader(const Draft& draft) : draft_(draft) {}

  [[nodiscard]] const Formula* find(const std::string& key) const {
    const auto* entry = draft_.find("scan", key);
    if (entry != nullptr && entry->value.is_list)
      reject(entry->place, "{} takes one value, not a list", key);
    return entry != nullptr ? &entry->value.formula : nullptr;
  }

  [[nodiscard]] Place place(const std::string& key) const {
    return find(key) != nullptr ? find(key)->place : Place{draft_.source()};
  }

  template <class T>
  void whole(const std::string& key, T& target, double least, double most) const {
    if (const auto* formula = find(key))
      target = static_cast<T>(parse_whole(*formula, key, least, most));
  }

  void real(const std::string& key, double& target, double least, double most) const {
    const auto* formula = find(key);
    if (formula == nullptr) return;
    target = parse_number(*formula, key);
    if (target < least || target > most) {
      reject(formula->place, "{} must be between {:g} and {:g}, not {:g}", key, least, most,
             target);
    }
  }

  [[nodiscard]] int choice(const std::string& key, const Strings& choices) const {
    const auto* formula = find(key);
    return formula != nullptr ? parse_choice(*formula, key, choices) : 0;
  }

 private:
  const Draft& draft_;
};

void read_flow_settings(const SettingsReader& reader, const Model& model, Settings& settings) {
  constexpr double kShortest = 1e-12;
  constexpr double kSingleTolerance = 1e-5;  // tighter than this, rounding decides the step
  constexpr double kDoubleTolerance = 1e-7;
  // Rounding decides below the first, and above the second the error estimate is unreliable.
  constexpr double kLeastTolerance = 1e-13, kMostTolerance = 1e-3;
  settings.transient = 500;
  settings.duration = 2000;
  settings.tolerance = settings.single() ? kSingleTolerance : kDoubleTolerance;
  reader.real("transient", settings.transient, 0, limits::kSteps);
  reader.real("duration", settings.duration, kShortest, limits::kSteps);
  reader.real("tolerance", settings.tolerance, kLeastTolerance, kMostTolerance);
  if (settings.single()) settings.tolerance = std::max(settings.tolerance, kSingleTolerance);
  reader.real("step", settings.step, kShortest, limits::kSteps);
  reader.whole("max_steps", settings.max_steps, 1, limits::kSteps);
  settings.method = static_cast<Method>(reader.choice("method", kMethodWords));
  const bool takes_a_step = model.noise.counts() || model.is_matrix_free();
  if (settings.adaptive() && !(takes_a_step && settings.step > 0)) {
    if (reader.find("step") != nullptr && reader.find("method") == nullptr) {
      reject(reader.place("step"),
             "a fixed step needs method = \"rk4\"; the default method chooses its own");
    }
    settings.step = 0;
  } else if (settings.step == 0) {
    reject(reader.place("method"), "rk4 needs a step size; give step, or --step");
  } else if ((settings.transient + settings.duration) / settings.step > settings.max_steps) {
    reject(reader.place("step"), "this step needs more than max_steps = {:g}; raise one of them",
           settings.max_steps);
  }
}

void read_spike_settings(const SettingsReader& reader, const Model& model, Settings& settings) {
  if (const auto* name = reader.find("spike_variable"))
    settings.spike_variable = variable_index(model, name->text, name->place);
  if (const auto* value = reader.find("spike_threshold")) {
    settings.spike_threshold = parse_number(*value, "spike_threshold");
    if (model.periods[settings.spike_variable] != kNoNode) {
      reject(value->place, "{} is an angle, which has no threshold; choose another spike_variable",
             model.state[settings.spike_variable]);
    }
  }
}

void read_map_settings(const SettingsReader& reader, Settings& settings) {
  settings.transient = 10000;
  settings.duration = 40000;
  if (reader.find("max_period") == nullptr) settings.max_period = 10000;
  reader.whole("transient", settings.transient, 0, limits::kSteps);
  reader.whole("duration", settings.duration, 1, limits::kSteps);
  for (const char* key : {"method", "tolerance", "step", "max_steps", "spike_variable",
                          "spike_threshold", "time_hint"}) {
    if (reader.find(key) != nullptr)
      reject(reader.place(key), "{} is for flows, and this model is a map", key);
  }
  // Shortening a study's run from the command line also shortens what it keeps.
  if (reader.place("keep").line > 0 && reader.place("duration").line == 0) {
    settings.keep = static_cast<int>(std::min<double>(settings.keep, settings.duration));
  }
  if (settings.keep > settings.duration) {
    reject(reader.place("keep"), "keep = {} is more than the duration of {} steps", settings.keep,
           settings.duration);
  }
}

void read_noise_settings(const SettingsReader& reader, const Model& model, Settings& settings) {
  reader.whole("realisations", settings.realisations, 1, limits::kRealisations);
  if (settings.realisations > 1 && model.noise.draws() == 0) {
    reject(reader.place("realisations"),
           "this model has no noise, so every realisation would be the same");
  }
}

void check_capabilities(const SettingsReader& reader, const Model& model,
                        const Settings& settings) {
  const auto check = [&](bool is_used, Feature feature, const char* key) {
    if (is_used) require(feature, model, reader.place(key));
  };
  check(settings.single(), model.flow ? Feature::kSingleFlow : Feature::kSingleMap, "precision");
  check(settings.mixed(), Feature::kMixed, "precision");
  check(settings.target_error > 0, Feature::kTargetError, "target_error");
  check(settings.settle > 0, Feature::kSettling, "settle");
  check(settings.starts > 0, Feature::kStarts, "starts");
  check(settings.keep_at_forcing, Feature::kKeepAt, "keep_at");
  check(settings.method == Method::kRodas4, Feature::kImplicitSteps, "method");
}

}  // namespace

int Settings::doublings() const {
  const double longest = short_clock ? limits::kSingleTime - 2.0 * max_period : limits::kSteps;
  int count = 0;
  while (2 << count <= extend && (transient + duration) * (2 << count) <= longest) ++count;
  return count;
}

const std::string& precision_name(const Settings& settings) {
  return kPrecisionWords[static_cast<int>(settings.precision)];
}

double parse_whole(const Formula& formula, const std::string& role, double least, double most) {
  const double value = parse_number(formula, role);
  if (value != std::floor(value) || value < least || value > most) {
    reject(formula.place, "{} must be a whole number from {:g} to {:g}, not {}", role, least, most,
           value);
  }
  return value;
}

int parse_choice(const Formula& formula, const std::string& role, const Strings& choices) {
  const auto index = index_of(choices, lower_case(trim(formula.text)));
  if (!index)
    reject(formula.place, "{} cannot be '{}'; choose from {}", role, formula.text, join(choices));
  return *index;
}

bool uses_seed(const Settings& settings, const Model& model) {
  return settings.starts > 0 || model.noise.draws() > 0;
}

Settings read_settings(const Draft& draft, const Model& model) {
  constexpr double kLargestSeed = 0x1p53;
  const SettingsReader reader(draft);
  Settings settings;
  reader.whole("max_period", settings.max_period, 1, limits::kPeriod);
  reader.whole("extend", settings.extend, 1, limits::kExtension);
  reader.whole("keep", settings.keep, 0, limits::kKeep);
  reader.whole("starts", settings.starts, 0, limits::kStarts);
  reader.whole("seed", settings.seed, 0, kLargestSeed);
  const bool has_delay = model.delays.count() > 0;
  reader.whole("exponents", settings.exponents, 1,
               has_delay ? limits::kVariables : model.dimension());
  settings.history_points = Settings::usual_history(model.flow);
  reader.whole("history_points", settings.history_points, 32, limits::kHistoryPoints);
  settings.history_points =
      static_cast<int>(std::bit_ceil(static_cast<unsigned>(settings.history_points)));
  settings.precision = static_cast<Precision>(reader.choice("precision", kPrecisionWords));
  reader.real("target_error", settings.target_error, 0, limits::kSteps);
  reader.real("settle", settings.settle, 0, 1);
  settings.early_exit = reader.choice("early_exit", {"true", "false"}) == 0;
  settings.follow = static_cast<Follow>(reader.choice("follow", kFollowWords));
  model.flow ? read_flow_settings(reader, model, settings) : read_map_settings(reader, settings);
  read_spike_settings(reader, model, settings);
  settings.keep_at_forcing = reader.choice("keep_at", kKeepAtWords) == 1;
  if (settings.keep_at_forcing && !model.forced() && draft.find("parameters", "t") == nullptr)
    reject(reader.place("keep_at"), "this model is not forced, so there is no period to sample");
  settings.short_clock = settings.single() && model.forced();
  if (settings.short_clock &&
      settings.transient + settings.duration + 2.0 * settings.max_period > limits::kSingleTime) {
    reject(reader.place("precision"), "single precision cannot count t beyond {}; use double",
           limits::kSingleTime);
  }
  if (settings.starts > 0 && settings.follow != Follow::kNone) {
    reject(reader.place("starts"), "'starts' and 'follow' both choose initial states; use one");
  }
  if (settings.settle > 0 && settings.follow != Follow::kNone)
    reject(reader.place("settle"),
           "with 'follow' a cell starts on its neighbour's attractor, so it has no settling time; "
           "use one of the two");
  check_capabilities(reader, model, settings);
  read_noise_settings(reader, model, settings);
  return settings;
}

std::string settings_text(const Settings& settings, const Model& model) {
  auto text =
      fmt::format("transient = {}\nduration = {}\nmax_period = {}\nkeep = {}\nprecision = \"{}\"\n",
                  settings.transient, settings.duration, settings.max_period, settings.keep,
                  precision_name(settings));
  if (settings.target_error > 0) text += fmt::format("target_error = {}\n", settings.target_error);
  if (settings.settle > 0) text += fmt::format("settle = {}\n", settings.settle);
  if (settings.extend != Settings::kUsualExtension)
    text += fmt::format("extend = {}\n", settings.extend);
  if (settings.exponents > 0) text += fmt::format("exponents = {}\n", settings.exponents);
  if (settings.history_points != Settings::usual_history(model.flow))
    text += fmt::format("history_points = {}\n", settings.history_points);
  if (!settings.early_exit) text += "early_exit = false\n";
  if (settings.follow != Follow::kNone) {
    text += fmt::format("follow = \"{}\"\n", kFollowWords[static_cast<int>(settings.follow)]);
  }
  if (settings.starts > 0) text += fmt::format("starts = {}\n", settings.starts);
  if (model.noise.draws() > 0) text += fmt::format("realisations = {}\n", settings.realisations);
  if (uses_seed(settings, model)) text += fmt::format("seed = {}\n", settings.seed);
  if (settings.keep_at_forcing) text += "keep_at = \"forcing\"\n";
  if (model.flow) {
    text += fmt::format("method = \"{}\"\ntolerance = {}\nmax_steps = {}\n",
                        kMethodWords[static_cast<int>(settings.method)], settings.tolerance,
                        settings.max_steps);
    if (settings.step > 0) text += fmt::format("step = {}\n", settings.step);
    if (settings.spike_variable != 0)
      text += "spike_variable = " + toml_string(model.state[settings.spike_variable]) + "\n";
    if (settings.spike_threshold)
      text += fmt::format("spike_threshold = {}\n", *settings.spike_threshold + 0.0);
  }
  return text;
}

}  // namespace lyapscan
