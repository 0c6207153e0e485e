#include "model/toml_reader.hpp"

// Header-only, because the packaged library is built without Greek keys.
#undef TOML_HEADER_ONLY
#undef TOML_SHARED_LIB
#define TOML_HEADER_ONLY 1
#define TOML_ENABLE_UNRELEASED_FEATURES 1
#define TOML_ENABLE_FORMATTERS 0
#define TOML_ASSERT(expression) static_cast<void>(0)
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "model/decode.hpp"
#include "model/limits.hpp"

namespace lyapscan {
namespace {

// Tables with fixed keys. Those in kNameTables take the user's names as keys.
const std::map<std::string, Strings> kKeys = {
    {"", {"extends", "description", "model", "parameters", "initial", "box", "search", "scan"}},
    {"model", {"name", "source", "kind", "state", "positive", "wrap", "define", "equations"}},
    {"scan",
     {"axes", "transient", "duration", "max_period", "keep", "precision", "early_exit", "follow",
      "starts", "seed", "method", "tolerance", "step", "max_steps"}},
};
const Strings kNameTables = {"parameters",   "initial",        "box", "search", "model.wrap",
                             "model.define", "model.equations"};
const Strings kProseKeys = {"extends", "description", "name", "source"};

// Typographic characters outside strings and comments become plain ones, so a pasted minus sign or
// a curly quote is valid TOML. Strings are left alone: they may be prose.
std::string plain_syntax(std::string_view text) {
  std::string result;
  char32_t closer = 0;
  bool curly = false;
  for (std::size_t position = 0; position < text.size();) {
    char32_t c = next_code_point(text, position);
    const char32_t plain = plain_character(c);
    if (closer == 0) {
      curly = plain != c;
      c = plain;
      closer = c == '#' ? '\n' : c == '"' || c == '\'' ? c : 0;
    } else if (c == '\\' && closer == '"' && position < text.size()) {
      result += '\\';
      c = next_code_point(text, position);
    } else if (c == closer || (curly && plain == closer)) {
      c = std::exchange(closer, 0);
    }
    result += to_utf8(c);
  }
  return result;
}

std::string syntax_hint(std::string_view line) {
  line = line.substr(0, line.find('#'));
  const auto equals = line.find('=');
  if (equals == std::string_view::npos) return "";
  const auto key = trim(line.substr(0, equals));
  const auto value = trim(line.substr(equals + 1));
  if (key.find_first_of("'(/") != std::string_view::npos) {
    return "; the left side is the variable's name alone, and model.kind says map or flow";
  }
  if (value.empty() || value.find_first_of("\"'[{") != std::string_view::npos) return "";
  if (value.find(',') != std::string_view::npos &&
      value.find_first_not_of("0123456789,.+-eE") == std::string_view::npos) {
    return "; write a decimal point, not a comma, and no thousands separator";
  }
  return fmt::format("; put it in quotes: {} = \"{}\"", key, value);
}

std::string misplaced_hint(const std::string& table, const std::string& key) {
  for (const auto& [home, keys] : kKeys) {
    if (!index_of(keys, key)) continue;
    const auto full = home.empty() ? key : home + "." + key;
    if (index_of(kNameTables, full) || kKeys.count(full) != 0)
      return "; write it as [" + full + "]";
    return home.empty() ? "; it belongs at the top, before any [table]"
                        : "; it belongs under [" + home + "]";
  }
  auto hint = did_you_mean(key, kKeys.at(table));
  for (const auto& [home, keys] : kKeys) {
    if (hint.empty() && !did_you_mean(key, keys).empty()) {
      hint = did_you_mean(key, keys) + (home.empty() ? " (at the top)" : " (under [" + home + "])");
    }
  }
  return hint.empty() ? "; the keys here are " + join(kKeys.at(table)) : hint;
}

class TableWalker {
 public:
  TableWalker(const std::string& text, const std::string& source)
      : lines_(split_text(text, '\n')), source_(source) {
    // The library builds dotted keys into nested tables with no limit, and frees them recursively.
    for (std::size_t i = 0; i < lines_.size(); ++i) {
      for (const auto& part : split_text(lines_[i].substr(0, lines_[i].find('#')), '=')) {
        const bool is_key = part.find_first_of("+*/(") == std::string::npos;
        if (is_key && std::count(part.begin(), part.end(), '.') > limits::kNesting * 10) {
          reject(Place{source, static_cast<int>(i) + 1, 1}, "this key is nested too deeply");
        }
      }
    }
  }

  [[nodiscard]] Place place_of(const toml::source_region& region) const {
    return {source_, static_cast<int>(region.begin.line), static_cast<int>(region.begin.column)};
  }

  [[nodiscard]] std::string_view line(const Place& place) const {
    const auto index = static_cast<std::size_t>(place.line - 1);
    return index < lines_.size() ? std::string_view(lines_[index]) : "";
  }

  void walk(const toml::table& table, const std::string& name) {
    const bool fixed = kKeys.count(name) != 0;
    for (const auto& [raw_key, node] : table) {
      const std::string key = plain_text(raw_key.str());
      const Place place = place_of(raw_key.source());
      const std::string full = name.empty() ? key : name + "." + key;
      if (fixed && !index_of(kKeys.at(name), key)) {
        reject(place, "unknown key '{}'{}{}", key, name.empty() ? "" : " in [" + name + "]",
               misplaced_hint(name, key));
      }
      if (fixed && (index_of(kNameTables, full) || kKeys.count(full) != 0)) {
        if (!node.is_table())
          reject(place, "'{}' must be a table: write [{}] on a line of its own", key, full);
        walk(*node.as_table(), full);
        continue;
      }
      Value value = {{"", place_of(node.source())}, {}, node.is_array()};
      const bool prose = fixed && index_of(kProseKeys, key);
      if (value.is_list && !prose) {
        for (const auto& item : *node.as_array()) value.items.push_back(scalar(item, key, prose));
      } else {
        value.formula = scalar(node, key, prose);
      }
      entries.emplace_back(name, DraftEntry{key, place, std::move(value)});
    }
  }

  std::vector<std::pair<std::string, DraftEntry>> entries;

 private:
  [[nodiscard]] Formula scalar(const toml::node& node, const std::string& key, bool prose) const {
    Place place = place_of(node.source());
    if (const auto* text = node.as_string()) {
      return {prose ? text->get() : plain_text(text->get()), inside_quotes(place)};
    }
    if (const auto* flag = node.as_boolean()) return {flag->get() ? "true" : "false", place};
    if (const auto* whole = node.as_integer()) return {std::to_string(whole->get()), place};
    const auto* number = node.as_floating_point();
    if (number == nullptr)
      reject(place, "the value of '{}' must be a number or text in quotes", key);
    if (!std::isfinite(number->get())) reject(place, "'{}' is not a finite number", key);
    return {fmt::format("{}", number->get()), place};
  }

  [[nodiscard]] Place inside_quotes(Place place) const {
    const auto text = line(place);
    std::size_t position = 0;
    for (int column = 1; column < place.column && position < text.size(); ++column) {
      next_code_point(text, position);
    }
    const auto rest = text.substr(position);
    const bool triple = rest.starts_with(R"(""")") || rest.starts_with("'''");
    if (triple && rest.size() == 3) return {source_, place.line + 1, 1};
    place.column += triple ? 3 : 1;
    return place;
  }

  Strings lines_;
  const std::string& source_;
};

}  // namespace

std::vector<std::pair<std::string, DraftEntry>> read_toml(const std::string& text,
                                                          const std::string& source) {
  const std::string plain = plain_syntax(text);
  TableWalker walker(plain, source);
  try {
    walker.walk(toml::parse(plain), "");
  } catch (const toml::parse_error& error) {
    const Place place = walker.place_of(error.source());
    std::string_view cause = error.description();
    if (cause.starts_with("Error while parsing")) cause.remove_prefix(cause.find(": ") + 2);
    const bool repeated = cause.starts_with("cannot redefine");
    reject(place, "not valid TOML: {}{}", cause, repeated ? "" : syntax_hint(walker.line(place)));
  }
  std::stable_sort(walker.entries.begin(), walker.entries.end(), [](const auto& a, const auto& b) {
    return std::tie(a.second.place.line, a.second.place.column) <
           std::tie(b.second.place.line, b.second.place.column);
  });
  return std::move(walker.entries);
}

const Strings& scan_keys() { return kKeys.at("scan"); }

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7f') {
      quoted += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      if (c == '"' || c == '\\') quoted += '\\';
      quoted += c;
    }
  }
  return quoted + '"';
}

std::string toml_key(std::string_view text) {
  const bool ascii = std::all_of(text.begin(), text.end(), [](char c) { return (c & 0x80) == 0; });
  return ascii ? std::string(text) : toml_string(text);
}

}  // namespace lyapscan
