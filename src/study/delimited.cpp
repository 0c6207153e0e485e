#include "study/delimited.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <regex>
#include <utility>

#include "study/decode.hpp"

namespace lyapscan {
namespace {

Strings fields_of_line(std::string_view line, char separator) {
  Strings fields = {""};
  bool is_quoted = false;
  char previous = 0;
  for (const char c : line) {
    const bool follows_quote = std::exchange(previous, c) == '"';
    if (c == '"') {
      is_quoted = !is_quoted;
      if (is_quoted && follows_quote) fields.back() += c;  // two quotes within quotes stand for one
    } else if (c != separator || is_quoted) {
      fields.back() += c;
    } else if (separator != ' ' || !fields.back().empty()) {
      fields.emplace_back();
    }
  }
  for (std::string& field : fields) field = std::string(trim(field));
  return fields;
}

// A spreadsheet's error, such as #REF! or #N/A, starts in the same way as a comment.
bool is_table_comment(std::string_view line) {
  static const std::regex error(R"(#(N/A|[A-Z/0]+[!?]).*)");
  return line.starts_with('#') && !std::regex_match(std::string(line.substr(0, 10)), error);
}

// Whether a number such as 1.200 or 1,200 could be a whole one with a mark between its thousands.
bool may_group_thousands(std::string_view number) {
  number.remove_prefix(number.find_first_not_of("+-"));
  const std::size_t mark = number.find_first_of(".,");
  return mark >= 1 && mark <= 3 && number.size() == mark + 4 && number[0] != '0';
}

// The separator is the first candidate that splits most of the lines with digits. The comma is
// tried last, because it may be a decimal comma.
char separator_of_lines(const Strings& lines) {
  constexpr std::size_t kEnoughLines = 2000;
  for (const char separator : {'\t', ';', '|', ','}) {
    std::ptrdiff_t lead = 0;
    for (const std::string& line : std::span(lines).first(std::min(lines.size(), kEnoughLines))) {
      const bool has_digits = line.find_first_of("0123456789") != std::string::npos;
      if (has_digits && !is_table_comment(trim(line)))
        lead += fields_of_line(line, separator).size() > 1 ? 1 : -1;
    }
    if (lead > 0) return separator;
  }
  return ' ';
}

}  // namespace

DelimitedText split_delimited(std::string_view text, const Place& start) {
  const Strings lines = split_text(plain_text(text), '\n');
  DelimitedText split = {separator_of_lines(lines), {}};
  for (std::size_t k = 0; k < lines.size(); ++k) {
    TableLine line = {{start.source, start.line + static_cast<int>(k)},
                      fields_of_line(lines[k], split.separator),
                      is_table_comment(trim(lines[k]))};
    // A spreadsheet pads each line to the widest.
    while (!line.fields.empty() && line.fields.back().empty()) line.fields.pop_back();
    if (!line.fields.empty()) split.lines.push_back(std::move(line));
  }
  return split;
}

std::optional<double> number_in_field(std::string field) {
  std::ranges::replace(field, ',', '.');
  const char* const end = field.data() + field.size();
  double value = 0;
  const auto [stop, error] =
      std::from_chars(field.data() + (field.starts_with('+') ? 1 : 0), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool has_number(const TableLine& line) {
  return std::ranges::any_of(
      line.fields, [](const std::string& field) { return number_in_field(field).has_value(); });
}

bool is_missing_value(std::string_view field) {
  return index_of({"", "na", "nan", "n/a", "#n/a"}, lower_case(field)).has_value();
}

bool counts_the_rows(std::span<const TableLine> rows, std::size_t column) {
  const auto counts_from = [&](double first) {
    return std::ranges::all_of(rows, [&](const TableLine& row) {
      return column < row.fields.size() && number_in_field(row.fields[column]) == first++;
    });
  };
  return counts_from(0) || counts_from(1);
}

void add_heading_of_row_names(Strings& headings, std::span<const TableLine> rows, char separator) {
  // Between commas, one field too many is more probably a decimal comma.
  if (separator == ',' || rows.empty() || rows[0].fields.size() != headings.size() + 1) return;
  if (counts_the_rows(rows, 0) || !number_in_field(rows[0].fields[0]))
    headings.insert(headings.begin(), "");
}

// Semicolons between the columns suggest a decimal comma, and anything else a decimal point. The
// other mark is taken for a decimal one only if it is the only mark and cannot be grouping
// thousands.
void check_decimal_marks(std::span<const TableLine> rows, std::span<const std::size_t> columns,
                         char separator) {
  const char usual = separator == ';' ? ',' : '.', other = separator == ';' ? '.' : ',';
  const TableLine* with_other = nullptr;
  bool has_usual = false, is_surely_decimal = false;
  for (const TableLine& row : rows) {
    for (const std::size_t k : columns) {
      if (k >= row.fields.size()) continue;
      const std::string& field = row.fields[k];
      const bool has_other = field.find(other) != std::string::npos;
      if ((has_usual && !has_other) || !number_in_field(field)) continue;
      has_usual = has_usual || field.find(usual) != std::string::npos;
      if (!has_other) continue;
      if (with_other == nullptr) with_other = &row;
      is_surely_decimal = is_surely_decimal || !may_group_thousands(field);
    }
  }
  if (with_other != nullptr && (has_usual || !is_surely_decimal)) {
    reject(with_other->place,
           "the '{}' in this row could mark decimals or thousands; save the table with commas "
           "between its columns, decimal points, and no thousands separator",
           other);
  }
}

void check_field_count(const TableLine& row, std::size_t headings) {
  if (row.fields.size() <= headings) return;
  reject(row.place,
         "this row has {} fields under {} heading{}; write numbers with a decimal point and no "
         "thousands separator, and give each column a heading",
         row.fields.size(), headings, headings == 1 ? "" : "s");
}

}  // namespace lyapscan
