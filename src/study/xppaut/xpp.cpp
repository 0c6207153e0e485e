#include "study/xppaut/xpp.hpp"

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "expr/lexer.hpp"
#include "model/events.hpp"
#include "study/pasted_power.hpp"
#include "study/toml_reader.hpp"
#include "study/xppaut/xpp_arrays.hpp"
#include "study/xppaut/xpp_event.hpp"
#include "study/xppaut/xpp_formula.hpp"
#include "study/xppaut/xpp_lines.hpp"
#include "study/xppaut/xpp_start.hpp"
#include "study/xppaut/xpp_uses.hpp"

namespace lyapscan {
namespace {

// XPPAUT knows a keyword by its first letters.
const std::vector<std::pair<std::string, const char*>> kUnsupportedKeywords = {
    {"m", "Markov chains (markov)"}, {"v", "integral equations (volterra)"},
    {"sp", "networks (special)"},    {"so", "algebraic equations (solve)"},
    {"e", "external code (export)"}, {"op", "option files (options)"}};

class OdeReader {
 public:
  OdeReader(const std::string& source, Strings& warnings) : source_(source), warnings_(warnings) {}

  void read(const std::string& text) {
    places.source = source_;
    lines_ = split_text(text, '\n');
    const auto statements = ode_statements(text, source_, warnings_);
    XppArrays arrays;
    bool ended = false;
    for (std::span rest = statements; !rest.empty() && !ended;) {
      for (const auto& [formula, has_range] : arrays.take(rest)) {
        const std::string& line = formula.text;
        place_ = formula.place;
        if (line.starts_with('#')) refuse("included files (#include)");
        if (is_early_end(line) && place_.line < statements.back().place.line)
          warn("XPPAUT takes this line for 'done', so the rest of the file is ignored");
        ended = is_early_end(line) || !statement(line, has_range);
        if (ended) break;
      }
    }
    skip_prose();
    if (equations_.empty())
      reject(Place{source_, 1},
             "no equation was found; write one as x'=..., dx/dt=... or x(t+1)=...");
  }

  std::string study() {
    names_.map = map_;
    const std::string parameters = settle_parameters();
    XppTranslator translator(names_);
    std::string equations, definitions;
    Strings state;
    XppUses uses;
    for (const auto& [name, formula] : equations_) {
      equations += entry(name, toml_string(translator.translate(formula, uses[""])));
      place_new_helpers(translator, formula.place);
      if (const Place start = start_.place_of(name); start.line > 0)
        places.starts[names_.spellings[name]] = start;
      state.push_back(toml_string(names_.spellings[name]));
    }
    for (const auto& [name, formula] : definitions_) {
      definitions += entry(name, toml_string(translator.translate(formula, uses[name])));
      place_new_helpers(translator, formula.place);
    }
    std::string events;
    for (const XppEvent& event : events_) {
      const std::string table = event.table(names_, equations_, translator, uses[""]);
      if (table.empty()) continue;
      place_new_helpers(translator, event.place());
      places.events.push_back(event.place());
      events += table;
    }
    check_ode_nesting(definitions_, uses);
    warn_of_stale_values(definitions_, uses, names_, warnings_);
    warn_of_counts_and_delays(translator);
    const auto [initial, history] = start_.tables(names_, translator, warnings_);
    for (const auto& [name, helper] : translator.helpers())
      definitions += name + " = " + toml_string(helper) + "\n";
    const std::string stored = stored_tables(names_, translator);

    std::string text = notes_.empty() ? ""
                                      : "# Left out, as they do not change an orbit: " +
                                            join({notes_.begin(), notes_.end()}) + ".\n\n";
    text +=
        fmt::format("[model]\nname = {}\nkind = \"{}\"\nstate = [{}]\n",
                    toml_string(Path(source_).stem().string()), map_ ? "map" : "flow", join(state));
    text += noise(translator);
    std::string angles;
    for (const auto& name : angles_)
      angles += names_.spellings.count(name) != 0 ? entry(name, toml_string(angle_period_)) : "";
    const auto table = [](const char* name, const std::string& body) {
      return body.empty() ? "" : fmt::format("\n[{}]\n{}", name, body);
    };
    return text + table("model.tables", stored) + table("model.wrap", angles) +
           table("model.define", definitions) + table("model.equations", equations) + events +
           table("parameters", parameters) + table("initial", initial) + table("history", history) +
           table("scan", map_ ? "" : time_hint_);
  }

  OdePlaces places;

 private:
  void place_new_helpers(const XppTranslator& translator, const Place& place) {
    for (; placed_helpers_ < translator.helpers().size(); ++placed_helpers_)
      places.names.emplace(translator.helpers()[placed_helpers_].first, place);
  }

  // The statements have only plain characters, so this looks at the line as it was written.
  void check_for_pasted_power() const {
    const std::string& line = lines_[place_.line - 1];
    refuse_pasted_power(line.substr(0, line.find_first_of("#%")), place_);
  }

  // A parameter that an event sets becomes a variable with the rate 0. Returns the lines of the
  // others.
  std::string settle_parameters() {
    std::string lines;
    for (const auto& [name, place] : parameters_) {
      const double value = names_.values.at(name);
      const auto sets = [&](const XppEvent& event) { return event.sets(name); };
      if (std::ranges::none_of(events_, sets)) {
        place_ = place;
        lines += entry(name, fmt::format("{}", value));
        continue;
      }
      equations_.emplace_back(name, Formula{"0", place});
      start_.set_value(name, value, place);
      names_.variables.push_back(name);
      names_.values.erase(name);
    }
    return lines;
  }

  std::string noise(const XppTranslator& translator) {
    Strings all = wieners_;
    for (const auto& [name, place] : translator.white_noises()) {
      place_ = place;
      warn(
          fmt::format("a draw in each Euler step of dt = {} is taken as the white noise of the "
                      "same mean and variance",
                      names_.step));
      all.push_back(name);
    }
    if (!wieners_.empty() && !map_ && !euler_) {
      place_ = {source_};
      warn(
          "the noise is taken in Ito's sense, as XPPAUT does only with meth=euler; for what its "
          "other methods do, convert the file and add calculus = \"stratonovich\"");
    }
    for (auto& name : all) name = toml_string(name);
    return all.empty() ? "" : "noise = [" + join(all) + "]\n";
  }

  void warn_of_counts_and_delays(const XppTranslator& translator) {
    for (const auto& [name, place] : translator.counts()) {
      place_ = place;
      if (numbers_.contains(name)) continue;
      warn(fmt::format(
          "this sum or shift is written out for {} = {}, and does not follow a change of it",
          names_.spellings[name], names_.values[name]));
    }
    if (translator.delayed().empty() || keeps_past_) return;
    place_ = translator.delayed().begin()->second;
    warn("XPPAUT would ignore this delay, for want of the option @ delay=...; here it counts");
  }

  [[noreturn]] void refuse(const char* what) const {
    reject(place_, "lyapscan cannot run {}", what);
  }

  std::string entry(const std::string& name, const std::string& value) {
    return toml_key(names_.spellings[name]) + " = " + value + "\n";
  }

  static std::string key_of(std::string_view name) {
    return lower_case(study_spelling(std::string(name)));
  }

  std::string declare(const std::string& written) {
    const std::string spelling = study_spelling(written);
    auto name = lower_case(spelling);
    if (!is_name(spelling)) reject(place_, "'{}' is not a name", written);
    if (name == "t" || name == "pi")
      reject(place_, "'{}' is built in and cannot be declared", spelling);
    if (!names_.spellings.emplace(name, spelling).second)
      reject(place_, "'{}' is declared twice; names ignore case", spelling);
    if (names_.spellings.size() > limits::kParameters)
      reject(place_, "more than the limit of {} names", limits::kParameters);
    places.names.emplace(spelling, place_);
    return name;
  }

  [[nodiscard]] double number(const std::string& name, std::string_view text) const {
    return ode_number(text, name, place_);
  }

  void warn(const std::string& text) { warnings_.push_back(place_.str() + ": " + text); }

  // Any word that starts with d ends the model. Before the first equation that cannot be meant.
  [[nodiscard]] bool is_early_end(const std::string& line) const {
    return !equations_.empty() && lower_case(line)[0] == 'd' &&
           line.find('=') == std::string::npos && !is_ode_command(line) &&
           !could_be_formula(line, {});
  }

  void skip_prose() {
    Strings known;
    for (const auto& [name, spelling] : names_.spellings) known.push_back(name);
    for (const auto& [name, macro] : names_.functions) known.push_back(name);
    for (const auto& [line, place] : prose_) {
      place_ = place;
      if (could_be_formula(line, known))
        reject(place, "expected a keyword, or a formula with '='; a comment starts with #");
      warn("skipped, as it is neither a declaration nor a formula");
    }
  }

  void options(std::string_view list) {
    for (const auto& [given, value] : ode_assignments(list)) {
      const auto key = lower_case(given);
      const bool discrete = key.starts_with("meth") && lower_case(value).starts_with('d');
      map_ = map_ || discrete;
      if (key.starts_with("meth")) euler_ = lower_case(value).starts_with('e');
      if (const double step = key == "dt" ? std::strtod(value.c_str(), nullptr) : 0;
          step > 0 && std::isfinite(step))
        names_.step = step;
      if (key == "delay") keeps_past_ = std::strtod(value.c_str(), nullptr) > 0;
      if (key == "fold") angles_.insert(key_of(value));
      if (key == "tor_per") angle_period_ = fmt::format("{}", number(key, value));
      if (const double total = key == "total" ? std::strtod(value.c_str(), nullptr) : 0;
          total > 0 && total < limits::kSteps / 16)
        time_hint_ = fmt::format("time_hint = {}\n", total);
      if ((key == "t0" || discrete) && list.find(given + "=" + value) == std::string_view::npos)
        warn(fmt::format("XPPAUT would ignore {}, for the spaces around '='; here it counts", key));
      if (key == "t0") names_.start_time = number(key, value);
      if (key == "dt" && value.starts_with('-')) refuse("backward time (a negative dt)");
    }
    notes_.insert("plotting and solver options");
  }

  void parameter(const std::string& name, const std::string& value) {
    if (name.find_first_not_of("0123456789") == std::string::npos)
      reject(place_, "a stray '{}'; if it follows a decimal comma, write a point", name);
    if (name.ends_with("(0)")) {
      return warn(fmt::format(
          "among parameters {} sets nothing, as in XPPAUT; for an initial value write init {}={}",
          name, name.substr(0, name.size() - 3), value));
    }
    names_.values[key_of(name)] = number(name, value);
    names_.constants.push_back(key_of(name));
    parameters_.emplace_back(declare(name), place_);
  }

  // XPPAUT ends an item of a list only at a space or a comma.
  void warn_of_semicolon(std::string_view list) {
    for (std::size_t k = 1; k < list.size(); ++k) {
      if (list[k - 1] != ';' || std::string_view(" \t,;").find(list[k]) != std::string_view::npos)
        continue;
      const std::string text =
          place_.str() + ": XPPAUT would not read what follows ';' with no space; here it counts";
      if (!index_of(warnings_, text)) warnings_.push_back(text);  // once for an array
      return;
    }
  }

  // Returns false at the end of the model.
  bool keyword(const std::string& word, std::string_view rest) {
    for (const auto& [start, what] : kUnsupportedKeywords) {
      if (word.starts_with(start)) refuse(what);
    }
    if (std::string_view("gpni").find(word[0]) != std::string_view::npos) check_for_pasted_power();
    if (word[0] == 'g') {
      events_.emplace_back(Formula{std::string(rest), place_});
    } else if (word[0] == 't') {
      const XppTable table = XppTable::read(std::string(rest), place_, warnings_);
      names_.tables[lower_case(table.name)] = table;
    } else if (word[0] == 'p' || word[0] == 'n') {
      warn_of_semicolon(rest);
      for (const auto& [name, value] : ode_assignments(rest)) {
        parameter(name, value);
        if (word[0] == 'n') numbers_.insert(key_of(name));
      }
    } else if (word[0] == 'w') {
      for (const auto& [name, value] : ode_assignments(rest))
        wieners_.push_back(names_.spellings[names_.constants.emplace_back(declare(name))]);
    } else if (word[0] == 'i') {
      warn_of_semicolon(rest);
      for (const auto& [name, value] : ode_assignments(rest))
        start_.set_value(key_of(name), number(name, value), place_);
    } else if (word[0] == 'b' || is_ode_output(word)) {
      notes_.insert(word[0] == 'a'   ? "aux"
                    : word[0] == 'b' ? "bdry"
                    : word[0] == 's' ? "set"
                                     : "only");
    } else if (word[0] != 'd') {
      reject(place_, "unknown keyword '{}'; a comment starts with #", word);
    }
    return word[0] != 'd';
  }

  void formula(std::string left, const std::string& right, bool has_range) {
    std::erase_if(left, [](char c) { return c == ' ' || c == '\t'; });
    const std::string lower = lower_case(left);
    const Formula body = {right, place_};
    check_for_pasted_power();
    const auto bracket = left.find('(');
    if (left == "0") refuse("algebraic equations (0=)");
    if (lower.ends_with("(t)") && right.find('{') != std::string::npos)
      refuse("integral equations (volterra)");
    if (lower.ends_with("(0)")) {
      const std::string name = key_of(left.substr(0, bracket));
      const Formula value = {std::string(trim(right)), place_};
      has_range ? start_.set_member(name, value) : start_.set_formula(name, value);
    } else if (left.ends_with('\'') || lower.ends_with("(t+1)") ||
               (lower.starts_with('d') && lower.ends_with("/dt"))) {
      map_ = map_ || lower.ends_with("(t+1)");
      const std::size_t first = lower.ends_with("/dt") ? 1 : 0;
      equations_.emplace_back(declare(left.substr(first, left.find_first_of("'(/") - first)), body);
      names_.variables.push_back(equations_.back().first);
      if (equations_.size() > limits::kVariables)
        reject(place_, "lyapscan cannot run more than {} variables", limits::kVariables);
    } else if (bracket != std::string::npos && left.ends_with(')')) {
      names_.functions[key_of(left.substr(0, bracket))] = {
          split_text(lower.substr(bracket + 1, left.size() - bracket - 2), ','), body};
    } else {
      definitions_.emplace_back(declare(left.substr(left.starts_with('!') ? 1 : 0)), body);
      (left.starts_with('!') ? names_.constants : names_.fixed)
          .push_back(definitions_.back().first);
      if (left.starts_with('!')) names_.derived.insert(definitions_.back());
    }
  }

  bool statement(const std::string& line, bool has_range) {
    if (line[0] == '@') {
      options(std::string_view(line).substr(1));
      return true;
    }
    const auto equals = line.find('=');
    const bool is_rule = line.find_first_not_of("=-*_~ ") == std::string::npos;
    if (is_rule || (equals == std::string::npos && !is_ode_command(line))) {
      prose_.push_back({line, place_});
      return true;
    }
    if (has_ode_integral(line)) refuse("integral equations (volterra)");
    if (const auto [word, rest] = ode_keyword(line); !word.empty()) return keyword(word, rest);
    if (equals == std::string::npos) reject(place_, "expected a keyword, or a formula with '='");
    formula(line.substr(0, equals), line.substr(equals + 1), has_range);
    return true;
  }

  const std::string& source_;
  Strings& warnings_;
  Strings lines_;
  Place place_;
  std::size_t placed_helpers_ = 0;
  XppNames names_;
  std::vector<std::pair<std::string, Formula>> equations_, definitions_;
  std::vector<XppEvent> events_;
  std::vector<std::pair<std::string, Place>> parameters_;
  XppStart start_;
  std::set<std::string> notes_, angles_, numbers_;
  std::string time_hint_;
  std::string angle_period_ = "2*pi";
  std::vector<Formula> prose_;
  Strings wieners_;
  bool map_ = false, euler_ = false, keeps_past_ = false;
};

}  // namespace

bool is_ode_file(const Path& path) {
  return index_of({".ode", ".xpp"}, lower_case(path.extension().string())).has_value();
}

std::string convert_ode(const std::string& text, const std::string& source, Strings& warnings,
                        OdePlaces* places) {
  OdeReader reader(source, warnings);
  reader.read(text);
  std::string study = reader.study();
  if (places != nullptr) *places = reader.places;
  return study;
}

}  // namespace lyapscan
