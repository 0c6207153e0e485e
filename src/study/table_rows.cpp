#include "study/table_rows.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <utility>

#include "study/decode.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

struct TableLine {
  int number;
  Strings fields;
};

// Empty fields at the end are dropped, since a spreadsheet pads each line to the widest.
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
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

// It is the first of these that most lines have. A comma comes late, since it may be a decimal one.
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
      if (trim(line).starts_with('#')) line.clear();
    }
    const char separator = separator_of_lines(lines);
    for (std::size_t k = 0; k < lines.size(); ++k) {
      TableLine line = {static_cast<int>(k), fields_of_line(lines[k], separator)};
      if (!line.fields.empty()) rows_.push_back(std::move(line));
    }
    drop_headings();
    check_commas(separator);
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

  void warn_once(bool& is_said, const TableLine& line, const std::string& text) {
    if (!std::exchange(is_said, true)) warnings_.push_back(place_of(line).str() + ": " + text);
  }

  // A line with a number in either of its first two fields is no title or heading.
  void drop_headings() {
    const auto first = std::ranges::find_if(rows_, [](const TableLine& line) {
      return number_in_field(line.fields[0]) ||
             (line.fields.size() > 1 && number_in_field(line.fields[1]));
    });
    const Strings heading = first == rows_.begin() ? Strings() : std::prev(first)->fields;
    rows_.erase(rows_.begin(), first);
    if (rows_.empty() || heading.size() < 2) return;
    // R and pandas number the rows in a first column, whose heading is empty.
    const bool is_numbered = heading.size() > 2 && heading[0].empty();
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

  // A comma in a number is a decimal one, unless the table also has decimal points or could be
  // grouping thousands.
  void check_commas(char separator) const {
    const TableLine* with_comma = nullptr;
    bool has_point = false, is_surely_decimal = separator == ';';
    for (const TableLine& row : rows_) {
      for (std::size_t k = 0; k < std::min<std::size_t>(row.fields.size(), 2); ++k) {
        const std::string& field = row.fields[k];
        if (!number_in_field(field)) continue;
        has_point = has_point || field.find('.') != std::string::npos;
        const std::size_t comma = field.find(',');
        if (comma == std::string::npos) continue;
        if (with_comma == nullptr) with_comma = &row;
        is_surely_decimal =
            is_surely_decimal || field.size() - comma != 4 || field.starts_with("0,");
      }
    }
    if (with_comma != nullptr && (has_point || !is_surely_decimal)) {
      reject(place_of(*with_comma),
             "the comma in this row could mark decimals or thousands; save the table with decimal "
             "points and no thousands separator");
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
      reject(place_of(row), "{} follows {}, but the first column of a table must rise; sort it",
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
