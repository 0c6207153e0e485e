#include "study/xppaut/xpp_table.hpp"

#include <cmath>
#include <numeric>
#include <sstream>
#include <utility>

#include "base/files.hpp"
#include "base/limits.hpp"
#include "study/decode.hpp"
#include "study/table_rows.hpp"
#include "study/xppaut/xpp_formula.hpp"
#include "study/xppaut/xpp_lines.hpp"

namespace lyapscan {
namespace {

int count_of_points(const std::string& word, const Place& place, int most) {
  const double count = ode_number(word, "the table's length", place);
  if (count < 2 || count > most || count != std::floor(count))
    reject(place, "a table has 2 to {} points, not '{}'", most, word);
  return static_cast<int>(count);
}

}  // namespace

XppTable XppTable::read(const std::string& text, const Place& place, Strings& warnings) {
  constexpr int kMostSamples = 100'000'000;
  XppTable table;
  std::istringstream words(text);
  std::string count, low, high, rest;
  words >> table.name >> std::ws;
  if (words.peek() == '@') reject(place, "lyapscan cannot run tables of two variables");
  const bool by_formula = words.peek() == '%';
  if (by_formula) words.ignore() >> count >> low >> high;
  if (!std::getline(words, rest) || trim(rest).empty())
    reject(place, "write a table as table f file, or as table f % points low high formula");
  if (by_formula) {
    table.points = count_of_points(count, place, kMostSamples);
    table.low = ode_number(low, "the table's low end", place);
    table.high = ode_number(high, "the table's high end", place);
    table.formula = {rest, place};
  } else {
    std::erase(rest, '"');
    table.load(std::string(trim(rest)), place, warnings);
  }
  if (!(table.low < table.high))
    reject(place, "the table {} must run from low to high", table.name);
  return table;
}

// One number a line: the length, the two ends, and the values. XPPAUT passes over everything else
// in silence, but only what follows a # is surely a comment.
void XppTable::load(const std::string& file, const Place& place, Strings& warnings) {
  Path path = Path(place.source).parent_path() / file;
  std::error_code ignored;
  if (!is_regular_file(path, ignored)) path = file;
  if (!is_regular_file(path, ignored))
    reject(place, "the table's file {} is neither beside this one nor in the current folder", file);
  Place line = {path.string(), 0};
  std::vector<double> numbers;
  bool has_more_columns = false, has_more_lines = false;
  for (const auto& text :
       split_text(decode_text(read_file(path, limits::kFileBytes), path), '\n')) {
    ++line.line;
    std::istringstream words(plain_text(text.substr(0, text.find('#'))));
    std::string word, unused;
    if (!(words >> word)) continue;
    if (points > 0 && std::ssize(numbers) == points + 2) {
      if (std::exchange(has_more_lines, true)) continue;
      warnings.push_back(
          fmt::format("{}: this line and those after it are ignored, as the table's first line "
                      "gives its length "
                      "as {}",
                      line.str(), points));
      continue;
    }
    if (std::getline(words >> std::ws, unused) && !std::exchange(has_more_columns, true)) {
      warnings.push_back(
          fmt::format("{}: '{}' is read and '{}' is ignored, as is all but the first word of each "
                      "later line; a "
                      "table has one column of values, and a comment starts with #",
                      line.str(), word, trim(unused)));
    }
    if (points == 0) {
      between = word[0] == 'i' ? Between::kStep : word[0] == 's' ? Between::kCubic : Between::kLine;
      points = count_of_points(word.substr(between == Between::kLine ? 0 : 1), line,
                               limits::kTablePoints);
    } else {
      numbers.push_back(ode_number(word, "an entry", line));
    }
  }
  if (points == 0 || std::ssize(numbers) < points + 2)
    reject(line, "a table needs its length, its two ends, and that many values, one a line");
  low = numbers[0];
  high = numbers[1];
  values.assign(numbers.begin() + 2, numbers.end());
}

DataTable XppTable::by_index() const {
  DataTable table = {std::vector<double>(values.size()), values};
  std::iota(table.arguments.begin(), table.arguments.end(), 0);
  return table;
}

std::string XppTable::within(const std::string& index, const std::string& share,
                             const Define& define, const std::string& stored) const {
  const auto value = [&](int offset) { return fmt::format("{}({} + {})", stored, index, offset); };
  std::string start = define(fmt::format("{}({})", stored, index));
  if (between == Between::kStep) return start;
  const auto end = define(value(1));
  const std::string line = fmt::format("{0} + {1}*({2} - {0})", start, share, end);
  // Lagrange's cubic through the four nearest points. The first and last intervals lack one of
  // them.
  return fmt::format(
      "{0} + ({1} > 0)*({1} < {2})*{3}*({3} - 1)*(({4} + {6})/2 - {5} + ({3} + 1)*(({7} - {4})/6 - "
      "({6} - {5})/2))",
      line, index, points - 2, share, define(value(-1)), start, end, value(2));
}

std::string XppTable::at(const std::string& argument, const Define& define, const Sample& sample,
                         const std::string& stored) const {
  const double spacing = (high - low) / (points - 1);
  const auto position = define(fmt::format("({} - {})/{}", argument, low, spacing));
  if (!values.empty() && between == Between::kLine) {
    return define(fmt::format("{0}({1}) + min({1}, 0)*{2} + max({1} - {3}, 0)*{4}", stored,
                              position, values[1] - values[0], points - 1,
                              values.back() - values[points - 2]));
  }
  // Held between whole numbers, since a flow would take each of those for a switch.
  const auto index = define(fmt::format("floor(min(max({}, 0.5), {}))", position, points - 1.5));
  const auto share = define(position + " - " + index);
  if (values.empty()) {
    const auto start = define(sample(fmt::format("({} + {}*{})", low, index, spacing)));
    const auto end = define(sample(fmt::format("({} + ({} + 1)*{})", low, index, spacing)));
    return fmt::format("({0} + {1}*({2} - {0}))", start, share, end);
  }
  const auto inside = within(index, share, define, stored);
  if (between != Between::kStep) return define(inside);
  const double last = values[points - 2];
  return define(fmt::format("if({0} >= {1}, {2} + {3}*{4}, if({0} <= -1, {5} + {3}*{6}, {7}))",
                            position, points - 1, last, share, values.back() - last, values[0],
                            values[1] - values[0], inside));
}

std::string stored_tables(const XppNames& names, XppTranslator translator) {
  std::string entries;
  for (const auto& [name, table] : names.tables) {
    if (!table.values.empty()) {
      entries += table_entry_text(translator.stored_name(name), table.by_index());
      continue;
    }
    // XPPAUT fills a table in before the orbit starts.
    std::set<std::string> used;
    translator.translate(table.formula, used);
    for (const std::string& variable : names.variables) {
      if (used.contains(variable))
        reject(table.formula.place, "a table's formula cannot use the variable {}", variable);
    }
  }
  return entries;
}

}  // namespace lyapscan
