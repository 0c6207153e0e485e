#include "study/xppaut/xpp_lines.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

#include "expr/functions.hpp"
#include "expr/lexer.hpp"
#include "study/decode.hpp"
#include "study/xppaut/xpp_arrays.hpp"

namespace lyapscan {
namespace {

bool is_alphanumeric(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
}

bool is_whole_number(std::string_view word) {
  return !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
}

// The first word in lower case, and the rest.
std::pair<std::string, std::string> split_off_word(std::string_view line) {
  const auto end = std::min(line.find_first_of(" \t,"), line.size());
  return {lower_case(line.substr(0, end)), std::string(trim(line.substr(end)))};
}

// The number of equations comes first. Variables and fixed quantities are then declared, and `ode`
// lines give their formulas in that order, followed by those of auxiliary quantities.
std::vector<Formula> from_old_style(const std::vector<Formula>& lines) {
  std::vector<Formula> statements, formulas;
  Strings variables, fixed;
  for (const auto& [text, place] : std::span(lines).subspan(1)) {
    const auto [word, rest] = split_off_word(text);
    const char letter = word.empty() ? ',' : word[0];
    if (letter == 'd') break;
    if (letter == 'v' || letter == 'f') {
      for (const auto& [name, value] : ode_assignments(rest))
        (letter == 'v' ? variables : fixed).push_back(name);
      if (letter == 'v') statements.push_back({"init " + rest, place});
    } else if (letter == 'o') {
      formulas.push_back({rest, place});
    } else if (letter == 'u') {
      const auto [name, more] = split_off_word(rest);
      const auto [count, body] = split_off_word(more);
      if (count.size() != 1 || !is_whole_number(count))
        reject(place, "write a function as user f 2 arg1*arg2");
      Strings arguments;
      for (int k = 1; k <= count[0] - '0'; ++k) arguments.push_back(fmt::format("arg{}", k));
      statements.push_back({fmt::format("{}({})={}", name, join(arguments, ","), body), place});
    } else if (letter == 'i' || letter == 'k') {
      reject(place, "lyapscan cannot run integral equations (volterra)");
    } else if (std::string_view("abcx").find(letter) == std::string_view::npos) {
      statements.push_back({text, place});
    }
  }
  if (formulas.size() < variables.size() + fixed.size()) {
    reject(lines[0].place,
           "this old-style file declares {} variables and fixed quantities, but has {} ode lines",
           variables.size() + fixed.size(), formulas.size());
  }
  for (std::size_t k = 0; k < variables.size() + fixed.size(); ++k) {
    const auto left = k < variables.size() ? variables[k] + "'" : fixed[k - variables.size()];
    statements.push_back({left + "=" + formulas[k].text, formulas[k].place});
  }
  return statements;
}

// Where a comment may have been meant as something else, or XPPAUT reads it as that.
const char* doubt_about_comment(std::string_view code, std::string_view comment) {
  const std::string text = lower_case(trim(comment.substr(1)));
  if (text.ends_with('\\'))
    return "XPPAUT would join the next line to this comment; here it counts";
  if (code.starts_with('@') &&
      (text.find("t0=") != std::string::npos || text.find("meth=") != std::string::npos))
    return "XPPAUT would read the options in this comment; here they do not count";
  const bool is_operand = !text.empty() && text.find_first_of(" \t") == std::string::npos &&
                          (std::isdigit(static_cast<unsigned char>(text[0])) != 0 ||
                           (!code.ends_with(' ') && !code.ends_with('\t')));
  return comment[0] == '%' && !code.empty() && is_operand
             ? "% starts a comment; for a remainder write mod(a, b)"
             : nullptr;
}

}  // namespace

std::vector<Formula> ode_statements(const std::string& text, const std::string& source,
                                    Strings& warnings) {
  const Strings lines = split_text(plain_text(text), '\n');
  std::vector<Formula> statements;
  bool in_block = false;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const Place place = {source, static_cast<int>(i) + 1};
    std::string line(trim(lines[i]));
    if (line.starts_with('%') && (in_block || opens_ode_block(line))) {
      statements.push_back({in_block ? "%" : line, place});
      in_block = !in_block;
      continue;
    }
    // Refused if it comes before the end of the model.
    if (lower_case(line).starts_with("#include")) {
      statements.push_back({line, place});
      continue;
    }
    if (line.starts_with('"')) continue;
    while (line.find_first_of("#%") != 0 && line.ends_with('\\') && i + 1 < lines.size())
      line.replace(line.size() - 1, 1, trim(lines[++i]));
    const std::string word = split_off_word(line).first;
    const bool table = word.starts_with('t') && line.find('=') > line.find('%');
    const auto comment = std::min(line.find('#'), line.find('%', table ? line.find('%') + 1 : 0));
    if (comment != std::string::npos) {
      if (const char* doubt = doubt_about_comment(line.substr(0, comment), line.substr(comment)))
        warnings.push_back(place.str() + ": " + doubt);
    }
    line = trim(line.substr(0, comment));
    while (line.ends_with(';')) line = std::string(trim(line.substr(0, line.size() - 1)));
    if (!line.empty()) statements.push_back({line, place});
  }
  const auto is_ode_line = [](const Formula& each) {
    return each.text.find('=') == std::string::npos &&
           split_off_word(each.text).first.starts_with('o');
  };
  const bool old_style = !statements.empty() &&
                         is_whole_number(split_off_word(statements[0].text).first) &&
                         std::ranges::any_of(statements, is_ode_line);
  return old_style ? from_old_style(statements) : statements;
}

std::pair<std::string, std::string_view> ode_keyword(std::string_view statement) {
  const auto end = std::min(statement.find_first_of(" \t=('/"), statement.size());
  const std::string word = lower_case(statement.substr(0, end));
  const auto rest = trim(statement.substr(end));
  const bool is_keyword = (is_name(word) && rest.find_first_of("=('/") != 0) ||
                          (word == "b" && rest.find('=') == std::string::npos);
  return {is_keyword ? word : "", rest};
}

bool is_ode_output(std::string_view keyword) {
  return keyword.starts_with('a') || keyword.starts_with("se") || keyword.starts_with("on");
}

std::vector<std::pair<std::string, std::string>> ode_assignments(std::string_view list) {
  std::vector<std::pair<std::string, std::string>> items;
  bool in_value = false;
  bool gap = true;
  for (const char c : list) {
    const bool space = c == ' ' || c == '\t';
    if (c == '=' && !items.empty()) {
      in_value = true;
      gap = false;
    } else if (c == ',' || c == ';' || space) {
      gap = gap || !space || !in_value || !items.back().second.empty();
    } else {
      if (std::exchange(gap, false)) {
        items.emplace_back();
        in_value = false;
      }
      (in_value ? items.back().second : items.back().first) += c;
    }
  }
  return items;
}

bool is_ode_command(const std::string& statement) {
  const auto [word, rest] = split_off_word(statement);
  const auto begins = [&start = word](std::string_view keyword) {
    return !start.empty() && keyword.starts_with(start);
  };
  const auto items = ode_assignments(rest);
  const bool names =
      std::ranges::all_of(items, [](const auto& item) { return is_name(item.first); });
  if (begins("done") || begins("bdry") || begins("bndry") || begins("only")) return true;
  if (begins("table") || begins("tabular"))
    return items.size() == 2 || (items.size() > 2 && items[1].first.starts_with('%'));
  if (begins("markov")) return items.size() >= 2 && is_whole_number(items.back().first);
  if (begins("global")) return !items.empty() && index_of({"1", "-1", "0"}, items[0].first);
  if (begins("options")) return items.size() == 1;
  if (begins("export")) return rest.starts_with('{');
  const bool lists = begins("parameters") || word.starts_with("parm") || word == "params" ||
                     word == "pars" || begins("numbers") || begins("initial") || begins("wiener");
  return names && (lists || (begins("solve") && items.size() == 1));
}

bool could_be_formula(const std::string& line, const Strings& names) {
  Strings words = {""};
  for (const char c : lower_case(line)) {
    if (is_alphanumeric(c)) {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  std::erase(words, "");
  if (words.empty()) return false;
  const auto is_known = [&](const std::string& word) {
    return index_of(names, word) || word == "t" || find_function(word) != nullptr ||
           std::isdigit(static_cast<unsigned char>(word[0])) != 0;
  };
  const std::string first = split_off_word(line).first;
  const auto sign = line.find_first_of("*^");
  const bool has_operator = sign != std::string::npos && sign > 0 && sign + 1 < line.size() &&
                            line[sign + 1] != '*' && std::ranges::any_of(words, is_known);
  return first.ends_with('\'') || first.find("/dt") != std::string::npos ||
         first.find("(t+1)") != std::string::npos || has_operator ||
         (first.find('\'') != std::string::npos &&
          first.find_first_of("+-(:") != std::string::npos) ||
         std::ranges::all_of(words, is_known);
}

double ode_number(std::string_view text, const std::string& of, const Place& place) {
  double value = 0;
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (!text.empty() &&
      (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))) {
    reject(place, "the value of {} must be a plain number, not '{}'", of, text);
  }
  return value;
}

}  // namespace lyapscan
