// Lines of fields, as spreadsheets, R and pandas save a table.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace lyapscan {

struct TableLine {
  Place place;
  Strings fields;
  bool is_comment = false;  ///< It starts with #, which is still part of its first field.
};

struct DelimitedText {
  char separator;
  std::vector<TableLine> lines;  ///< Empty lines, and empty fields at a line's end, are left out.
};

/// Finds the separator and splits `text`, whose first line is at `start`.
DelimitedText split_delimited(std::string_view text, const Place& start);

/// A finite number, with a decimal point or a decimal comma.
std::optional<double> number_in_field(std::string field);

bool has_number(const TableLine& line);

/// Whether a field is one of the usual ways to write that a value is missing.
bool is_missing_value(std::string_view field);

/// Whether a column holds 0, 1, 2, ... or 1, 2, 3, ...
bool counts_the_rows(std::span<const TableLine> rows, std::size_t column);

/// R's write.table gives the names of the rows no heading, and leaves no gap for one. This adds an
/// empty heading if the rows have such a column, which holds text or counts them.
void add_heading_of_row_names(Strings& headings, std::span<const TableLine> rows, char separator);

/// Throws InputError if a point or a comma in these columns could mark decimals or thousands.
void check_decimal_marks(std::span<const TableLine> rows, std::span<const std::size_t> columns,
                         char separator);

/// Throws InputError if the row has more fields than there are headings.
void check_field_count(const TableLine& row, std::size_t headings);

}  // namespace lyapscan
