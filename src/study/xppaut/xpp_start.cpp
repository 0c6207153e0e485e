#include "study/xppaut/xpp_start.hpp"

#include <charconv>
#include <cmath>

#include "study/toml_reader.hpp"
#include "study/xppaut/xpp_lines.hpp"

namespace lyapscan {
namespace {

// As C's atof: 1 for "1-t", and 0 for "exp(t)".
double leading_number(const std::string& name, const Formula& formula, Strings& warnings) {
  std::string_view text = formula.text;
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), value).ptr;
  if (!std::isfinite(value)) value = 0;
  if (end != text.data() + text.size()) {
    warnings.push_back(fmt::format(
        "{0}: as in XPPAUT, {1} starts at {2}, since only a leading number of this formula counts "
        "at time 0; for another value add init {1}=... below it",
        formula.place.str(), name, value));
  }
  return value;
}

}  // namespace

void XppStart::set_value(const std::string& name, double value, const Place& place) {
  starts_[name].place = place;
  starts_[name].value = value;
}

void XppStart::set_formula(const std::string& name, const Formula& formula) {
  Start& start = starts_[name];
  start = {formula.place, std::nullopt, formula, start.member};
}

void XppStart::set_member(const std::string& name, const Formula& formula) {
  starts_[name].place = formula.place;
  starts_[name].member = formula;
}

XppStart::Tables XppStart::tables(const XppNames& names, XppTranslator& translator,
                                  Strings& warnings) const {
  for (const auto& [name, start] : starts_) {
    if (!index_of(names.variables, name))
      reject(start.place, "'{}' has an initial value but no equation", name);
  }
  const auto delayed = translator.delayed();
  Tables tables;
  for (const auto& name : names.variables) {
    const std::string& spelling = names.spellings.at(name);
    const auto [place, given, formula, member] =
        starts_.contains(name) ? starts_.at(name) : Start{};
    double value = given.value_or(0);
    if (formula && delayed.empty()) ode_number(formula->text, spelling + "(0)", formula->place);
    if (member) {
      value = translator.constant(*member, "an initial value");
    } else if (formula && !given) {
      value = leading_number(spelling, *formula, warnings);
    }
    tables.initial += fmt::format("{} = {}\n", toml_key(spelling), value);
    if (!delayed.contains(name)) continue;
    const bool has_history = formula && !formula->text.empty();
    tables.history += fmt::format("{} = {}\n", toml_key(spelling),
                                  toml_string(has_history ? translator.history(*formula) : "0"));
  }
  return tables;
}

}  // namespace lyapscan
