#include "study/xppaut/xpp_arrays.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>

#include "base/limits.hpp"
#include "study/xppaut/xpp_lines.hpp"

namespace lyapscan {
namespace {

// Counted for each line besides its text, so that short lines are bounded too.
constexpr std::size_t kArrayLineBytes = 32;

std::optional<int> array_integer(std::string_view text) {
  text = trim(text);
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

// The values of j that the first [a..b] gives, which becomes [j]. They may count down.
std::vector<int> take_array_range(Formula& line) {
  std::string& text = line.text;
  const auto dots = text.find("..");
  const auto open = text.rfind('[', dots), close = text.find(']', open);
  if (dots == std::string::npos || close == std::string::npos || close < dots) return {};
  const auto first = array_integer(std::string_view(text).substr(open + 1, dots - open - 1));
  const auto last = array_integer(std::string_view(text).substr(dots + 2, close - dots - 2));
  if (!first || !last) {
    reject(line.place, "the ends of {} must be whole numbers, as in [1..10]",
           text.substr(open, close - open + 1));
  }
  if (std::abs(std::int64_t{*last} - *first) >= limits::kParameters)
    reject(line.place, "this array is longer than the limit of {}", limits::kParameters);
  text.replace(open, close - open + 1, "[j]");
  std::vector<int> values = {*first};
  while (values.back() != *last) values.push_back(values.back() + (*first < *last ? 1 : -1));
  return values;
}

// XPPAUT accepts anything between the brackets, but gives other forms a wrong value.
std::int64_t array_subscript(std::string text, std::optional<int> j, const Place& place) {
  const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
  if (text.starts_with('j')) std::erase_if(text, is_space);
  if (const auto number = array_integer(text)) return *number;
  if (text.find("..") != std::string::npos)
    reject(place, "a line or block of arrays has one range; write [j] for [{}]", text);
  const char operation = text.size() > 1 ? text[1] : '+';
  const auto operand = text.size() > 1 ? array_integer(text.substr(2)) : 0;
  if (!text.starts_with('j') || !operand || std::string_view("+-*").find(operation) > 2) {
    reject(place,
           "XPPAUT would misread [{}]; in arrays write [j], [j+1], [j-1], [j*2] or [3], and "
           "elsewhere round brackets",
           text);
  }
  if (!j) reject(place, "[{}] needs a range on its line, as in x[1..10]'=..., or a block", text);
  const std::int64_t k = *operand;
  return operation == '+' ? *j + k : operation == '-' ? *j - k : *j * k;
}

Formula with_subscripts(const Formula& line, std::optional<int> j) {
  const std::string& text = line.text;
  std::string result;
  std::size_t start = 0;
  for (auto open = text.find('['); open != std::string::npos; open = text.find('[', start)) {
    const auto close = text.find(']', open);
    if (close == std::string::npos) reject(line.place, "a '[' has no ']' to close it");
    result += text.substr(start, open - start);
    result +=
        std::to_string(array_subscript(text.substr(open + 1, close - open - 1), j, line.place));
    start = close + 1;
  }
  return {result + text.substr(start), line.place};
}

bool needs_subscripts(const std::string& line) {
  if (line.find('[') == std::string::npos || has_ode_integral(line)) return false;
  const std::string lower = lower_case(line);
  if (line[0] == '@') return lower.find("fold") != std::string::npos;
  const auto [word, rest] = ode_keyword(line);
  if (is_ode_output(word)) return false;
  if (line.find('=') != std::string::npos) return true;
  // A list of names, as in wiener w[1..9].
  const auto open = line.find('[');
  return !word.empty() && std::string_view("winp").find(word[0]) != std::string_view::npos &&
         line[open - 1] != ' ' && is_ode_command(line.substr(0, open));
}

}  // namespace

void XppArrays::add(std::vector<Line>& lines, Line line) {
  bytes_ += line.formula.text.size() + kArrayLineBytes;
  if (bytes_ > limits::kFileBytes)
    reject(line.formula.place, "the arrays expand past the limit of {} bytes", limits::kFileBytes);
  lines.push_back(std::move(line));
}

std::vector<XppArrays::Line> XppArrays::take(std::span<const Formula>& statements) {
  Formula first = statements[0];
  statements = statements.subspan(1);
  std::vector<Line> lines;
  if (opens_ode_block(first.text)) {
    const auto end = std::ranges::find(statements, "%", &Formula::text);
    if (end == statements.end())
      reject(first.place, "this block of arrays has no end; close it with a line that has only %");
    const auto block = statements.first(end - statements.begin());
    statements = statements.subspan(block.size() + 1);
    for (const int j : take_array_range(first)) {
      bytes_ += kArrayLineBytes;
      for (const Formula& line : block) {
        // What the line costs to read, if that is more than what it becomes.
        bytes_ += line.text.size() / 4;
        add(lines, {needs_subscripts(line.text) ? with_subscripts(line, j) : line});
      }
    }
    return lines;
  }
  if (!needs_subscripts(first.text)) return {{first}};
  const auto range = take_array_range(first);
  if (range.empty()) return {{with_subscripts(first, std::nullopt)}};
  for (const int j : range) {
    bytes_ += first.text.size() / 4;
    add(lines, {with_subscripts(first, j), true});
  }
  return lines;
}

bool opens_ode_block(std::string_view line) {
  const auto close = line.find(']');
  return line.starts_with("%[") && close != std::string_view::npos && line.find("..") < close &&
         line.find('[', 2) > close;
}

bool has_ode_integral(std::string_view line) {
  const std::string lower = lower_case(line);
  return lower.find("int{") != std::string::npos ||
         (lower.find("int[") != std::string::npos && lower.find("]{") != std::string::npos);
}

}  // namespace lyapscan
