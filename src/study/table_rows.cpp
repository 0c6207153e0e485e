#include "study/table_rows.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <regex>
#include <utility>

#include "study/decode.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

struct TableLine {
  int number;
  Strings fields;
};

Strings fields_of_line(std::string_view line, char separator) {
  Strings fields = {""};
  bool is_quoted = false;
  for (const char c : line) {
    if (c == '"') {
      is_quoted = !is_quoted;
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
  for (const char separator : {'\t', ';', '|', ','}) {
    std::ptrdiff_t lead = 0;
    for (const std::string& line : lines) {
      const bool has_digits = line.find_first_of("0123456789") != std::string::npos;
      if (has_digits) lead += fields_of_line(line, separator).size() > 1 ? 1 : -1;
    }
    if (lead > 0) return separator;
  }
  return ' ';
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

class TableRowReader {
 public:
  TableRowReader(Place start, Strings& warnings) : start_(std::move(start)), warnings_(warnings) {}

  DataTable read(std::string_view text) {
    Strings lines = split_text(plain_text(text), '\n');
    for (std::string& line : lines) {
      if (is_table_comment(trim(line))) line.clear();
    }
    separator_ = separator_of_lines(lines);
    for (std::size_t k = 0; k < lines.size(); ++k) {
      TableLine line = {static_cast<int>(k), fields_of_line(lines[k], separator_)};
      // A spreadsheet pads each line to the widest.
      while (!line.fields.empty() && line.fields.back().empty()) line.fields.pop_back();
      if (!line.fields.empty()) rows_.push_back(std::move(line));
    }
    if (!lines.empty() && lines[0] == "0,1")
      warn(rows_[0],
           "this line is read as a row; if it holds the headings that pandas gives by default, "
           "remove it");
    drop_row_numbers(take_headings());
    check_decimal_marks();
    DataTable table;
    for (const TableLine& row : rows_) add_row(row, table);
    if (table.arguments.size() < 2)
      reject(start_, "a table needs at least two rows, each with an argument and then a value");
    return table;
  }

 private:
  [[nodiscard]] Place place_of(const TableLine& line) const {
    return {start_.source, start_.line + line.number};
  }

  void warn(const TableLine& line, const std::string& text) {
    warnings_.push_back(place_of(line).str() + ": " + text);
  }

  void warn_once(bool& is_said, const TableLine& line, const std::string& text) {
    if (!std::exchange(is_said, true)) warn(line, text);
  }

  // Removes the titles and headings, and returns the last of those lines. A date beside a number
  // counts as a row, so that it is refused and not passed over.
  Strings take_headings() {
    const auto first = std::ranges::find_if(rows_, [](const TableLine& line) {
      const bool has_digits = line.fields[0].find_first_of("0123456789#") != std::string::npos;
      return number_in_field(line.fields[0]) ||
             (has_digits && line.fields.size() > 1 && number_in_field(line.fields[1]));
    });
    Strings heading = first == rows_.begin() ? Strings() : std::prev(first)->fields;
    rows_.erase(rows_.begin(), first);
    return heading;
  }

  [[nodiscard]] bool first_column_counts() const {
    const auto counts_from = [&](double first) {
      return std::ranges::all_of(
          rows_, [&](const TableLine& row) { return number_in_field(row.fields[0]) == first++; });
    };
    return counts_from(0) || counts_from(1);
  }

  // R and pandas number the rows in a first column. Its heading is empty, or R leaves it out.
  void drop_row_numbers(Strings heading) {
    if (rows_.empty() || heading.size() < 2) return;
    const bool counts = first_column_counts();
    const bool may_be_from_write_table = separator_ == ' ' || separator_ == '\t';
    if (counts && may_be_from_write_table && rows_[0].fields.size() == heading.size() + 1)
      heading.insert(heading.begin(), "");
    const bool is_numbered = counts && heading.size() > 2 && heading[0].empty();
    if (is_numbered)
      warn(rows_[0],
           "the first column has no heading and counts the rows, so it is passed over; give it a "
           "heading if it is the argument");
    for (TableLine& row : rows_) {
      if (row.fields.size() > heading.size()) {
        reject(place_of(row),
               "this row has {} fields under {} headings; write numbers with a decimal point and "
               "no thousands separator, and give each column a heading",
               row.fields.size(), heading.size());
      }
      if (is_numbered) row.fields.erase(row.fields.begin());
    }
  }

  // Semicolons between the columns suggest a decimal comma, and anything else a decimal point. The
  // other mark is taken for a decimal one only if it is the only mark and cannot be grouping
  // thousands.
  void check_decimal_marks() const {
    const char usual = separator_ == ';' ? ',' : '.', other = separator_ == ';' ? '.' : ',';
    const TableLine* with_other = nullptr;
    bool has_usual = false, is_surely_decimal = false;
    for (const TableLine& row : rows_) {
      for (std::size_t k = 0; k < std::min<std::size_t>(row.fields.size(), 2); ++k) {
        const std::string& field = row.fields[k];
        if (!number_in_field(field)) continue;
        has_usual = has_usual || field.find(usual) != std::string::npos;
        if (field.find(other) == std::string::npos) continue;
        if (with_other == nullptr) with_other = &row;
        is_surely_decimal = is_surely_decimal || !may_group_thousands(field);
      }
    }
    if (with_other != nullptr && (has_usual || !is_surely_decimal)) {
      reject(place_of(*with_other),
             "the '{}' in this row could mark decimals or thousands; save the table with commas "
             "between its columns, decimal points, and no thousands separator",
             other);
    }
  }

  [[nodiscard]] double number_of(const TableLine& row, const std::string& field) const {
    const auto number = number_in_field(field);
    if (!number) {
      reject(place_of(row),
             "'{}' is not a number; a row of a table has two plain numbers, and a date must be "
             "given in the model's units of time",
             field);
    }
    return *number;
  }

  void add_row(const TableLine& row, DataTable& table) {
    if (row.fields.empty()) return;
    const double argument = number_of(row, row.fields[0]);
    if (row.fields.size() < 2 ||
        index_of({"", "na", "nan", "n/a", "#n/a"}, lower_case(row.fields[1]))) {
      warn_once(has_gaps_, row,
                "rows without a value, such as this one, are left out of the table");
      return;
    }
    if (!table.arguments.empty() && argument <= table.arguments.back()) {
      reject(place_of(row),
             "{} follows {}, but the first column of a table must rise; sort the rows, or put the "
             "argument's column first",
             argument, table.arguments.back());
    }
    if (row.fields.size() > 2) {
      warn_once(
          has_more_columns_, row,
          fmt::format("the table's argument is {} and its value is {}; further columns are ignored",
                      row.fields[0], row.fields[1]));
    }
    table.values.push_back(number_of(row, row.fields[1]));
    table.arguments.push_back(argument);
  }

  Place start_;
  Strings& warnings_;
  char separator_ = 0;
  std::vector<TableLine> rows_;
  bool has_gaps_ = false, has_more_columns_ = false;
};

}  // namespace

DataTable read_table_rows(std::string_view text, Place start, Strings& warnings) {
  return TableRowReader(std::move(start), warnings).read(text);
}

std::string table_entry_text(const std::string& name, const DataTable& table) {
  return fmt::format("{} = '''\n{}'''\n", toml_key(name), table.rows());
}

}  // namespace lyapscan
