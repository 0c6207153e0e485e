#include "study/xppaut/xpp_event.hpp"

#include <algorithm>

#include "study/toml_reader.hpp"
#include "study/xppaut/xpp_lines.hpp"

namespace lyapscan {

XppEvent::XppEvent(const Formula& statement) : place_(statement.place) {
  constexpr const char* kExample = "write an event as global 1 v-30 {v=c;u=u+d}";
  const std::string& text = statement.text;
  const auto gap = text.find_first_of(" \t{");
  const auto open = text.rfind('{');
  if (open == std::string::npos || open <= gap || !text.ends_with('}'))
    reject(place_, "{}", kExample);
  const double sign = ode_number(text.substr(0, gap), "the sign", place_);
  if (sign == 0)
    reject(place_, "lyapscan cannot run events (global) with the sign 0, which need an exact zero");
  rises_ = sign > 0;
  condition_ = text.substr(gap, open - gap);
  std::erase_if(condition_, [](char c) { return c == '{' || c == '}'; });
  for (const auto& assignment : split_text(text.substr(open + 1, text.size() - open - 2), ';')) {
    const auto equals = assignment.find('=');
    const std::string written(trim(std::string_view(assignment).substr(0, equals)));
    const std::string name = lower_case(study_spelling(written));
    if (name.empty() || name == "out_put" || name == "no_interp") continue;
    if (equals == std::string::npos) reject(place_, "{}", kExample);
    assignments_.emplace_back(name, assignment.substr(equals + 1));
  }
}

bool XppEvent::sets(const std::string& name) const {
  return std::ranges::any_of(assignments_, [&](const auto& each) { return each.first == name; });
}

std::string XppEvent::table(const XppNames& names, const Equations& equations,
                            XppTranslator& translator, std::set<std::string>& used) const {
  if (names.map) reject(place_, "lyapscan cannot run events (global) in a map");
  // XPPAUT fires when the condition reaches zero, and never when it only leaves zero.
  const std::string when =
      translator.translate({condition_, place_}, used) + (rises_ ? " >= 0" : " <= 0");
  // XPPAUT assigns from left to right.
  std::map<std::string, std::string> assigned;
  for (const auto& [name, formula] : assignments_) {
    if (std::ranges::count(equations, name, &Equations::value_type::first) == 0)
      reject(place_, "an event can set only a variable or a parameter, and '{}' is neither", name);
    assigned[name] = translator.translate({formula, place_}, used, assigned);
  }
  Strings changes;
  for (const auto& [name, value] : assigned)
    changes.push_back(toml_key(names.spellings.at(name)) + " = " + toml_string(value));
  if (changes.empty()) return "";
  return fmt::format("\n[[model.events]]\nwhen = {}\nset = {{ {} }}\n", toml_string(when),
                     join(changes));
}

}  // namespace lyapscan
