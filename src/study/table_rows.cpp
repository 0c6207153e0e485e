#include "study/table_rows.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "study/delimited.hpp"
#include "study/toml_reader.hpp"

namespace lyapscan {
namespace {

class TableRowReader {
 public:
  TableRowReader(Place start, Strings& warnings) : start_(std::move(start)), warnings_(warnings) {}

  DataTable read(std::string_view text) {
    DelimitedText split = split_delimited(text, start_);
    separator_ = split.separator;
    rows_ = std::move(split.lines);
    std::erase_if(rows_, [](const TableLine& line) { return line.is_comment; });
    if (text.starts_with("0,1\n"))
      warn(rows_[0],
           "this line is read as a row; if it holds the headings that pandas gives by default, "
           "remove it");
    drop_row_numbers(take_headings());
    check_decimal_marks(rows_, std::array<std::size_t, 2>{0, 1}, separator_);
    DataTable table;
    for (const TableLine& row : rows_) add_row(row, table);
    if (table.arguments.size() < 2)
      reject(start_, "a table needs at least two rows, each with an argument and then a value");
    return table;
  }

 private:
  void warn(const TableLine& line, const std::string& text) {
    warnings_.push_back(line.place.str() + ": " + text);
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

  // R and pandas number the rows in a first column. Its heading is empty, or R leaves it out.
  void drop_row_numbers(Strings heading) {
    if (rows_.empty() || heading.size() < 2) return;
    add_heading_of_row_names(heading, rows_, separator_);
    const bool is_numbered = counts_the_rows(rows_, 0) && heading.size() > 2 && heading[0].empty();
    if (is_numbered)
      warn(rows_[0],
           "the first column has no heading and counts the rows, so it is passed over; give it a "
           "heading if it is the argument");
    for (TableLine& row : rows_) {
      check_field_count(row, heading.size());
      if (is_numbered) row.fields.erase(row.fields.begin());
    }
  }

  static double number_of(const TableLine& row, const std::string& field) {
    const auto number = number_in_field(field);
    if (!number) {
      reject(row.place,
             "'{}' is not a number; a row of a table has two plain numbers, and a date must be "
             "given in the model's units of time",
             field);
    }
    return *number;
  }

  void add_row(const TableLine& row, DataTable& table) {
    if (row.fields.empty()) return;
    const double argument = number_of(row, row.fields[0]);
    if (row.fields.size() < 2 || is_missing_value(row.fields[1])) {
      warn_once(has_gaps_, row,
                "rows without a value, such as this one, are left out of the table");
      return;
    }
    if (!table.arguments.empty() && argument <= table.arguments.back()) {
      reject(row.place,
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
