#include "io/csv.hpp"

#include <fcntl.h>

#include <cmath>

#include "base/errors.hpp"
#include "base/interrupt.hpp"
#include "base/terminal.hpp"

namespace lyapscan {
namespace {

Strings column_names(const Schema& schema, const Field& field) {
  Strings names = {field.name};
  for (const std::string& leading : field.leading) {
    const Dimension& dimension = *std::ranges::find(schema.others, leading, &Dimension::name);
    Strings longer;
    for (const std::string& name : names) {
      for (std::size_t k = 0; k < dimension.size(); ++k) {
        longer.push_back(dimension.labels.empty() ? fmt::format("{}:{}", name, dimension.values[k])
                                                  : name + ":" + dimension.labels[k]);
      }
    }
    names = std::move(longer);
  }
  return names;
}

std::string cell_line(const Schema& schema, std::size_t cell, const Table& table,
                      std::size_t column) {
  Strings values;
  const std::size_t point = cell;
  for (const Dimension& axis : schema.axes) {
    const std::size_t k = cell % axis.size();
    values.push_back(axis.labels.empty() ? fmt::format("{}", axis.values[k]) : axis.labels[k]);
    cell /= axis.size();
  }
  for (const Dimension& given : schema.columns)
    values.push_back(given.labels.empty() ? csv_number(given.values[point])
                                          : csv_text(given.labels[point]));
  for (const Field& field : schema.fields) {
    for (int row = field.row, end = row + schema.rows_in(field); row < end; ++row) {
      const double value = table(row, column);
      const bool is_named = value >= 0 && value < static_cast<double>(field.flags.size());
      values.push_back(is_named ? field.flags[static_cast<std::size_t>(value)] : csv_number(value));
    }
  }
  return join(values, ",");
}

}  // namespace

bool is_csv(const Path& path) { return lower_case(path.extension().string()) == ".csv"; }

std::string csv_number(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

std::string csv_text(std::string_view text) {
  const bool is_formula =
      text.find_first_of("=+-@") == text.find_first_not_of(" \t\r\n") && !trim(text).empty();
  return quoted_field((is_formula ? "'" : "") + printable(text));
}

void write_grid_csv(const ResultFile& result, const Schema& schema, const Path& path,
                    bool replace) {
  constexpr std::size_t kValuesAtOnce = std::size_t{1} << 22;
  Strings header;
  std::vector<std::size_t> shape;
  for (const Dimension& axis : schema.axes) {
    header.push_back(axis.name);
    shape.push_back(axis.size());
  }
  for (const Dimension& given : schema.columns) header.push_back(given.name);
  for (const Field& field : schema.fields)
    std::ranges::copy(column_names(schema, field), std::back_inserter(header));

  StagedFile staged(path);
  const Descriptor out(
      ::open(staged.draft().c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  std::string text = join(header, ",") + "\n";
  const Tiling tiling(shape, std::max<std::size_t>(1, kValuesAtOnce / schema.rows));
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    stop_if_asked();
    const Tile tile = tiling[index];
    const Table table = result.read(schema.fields, tile, schema.rows);
    for (std::size_t column = 0; column < tile.count; ++column)
      text += cell_line(schema, tile.first + column, table, column) + "\n";
    if (!out || !out.write(text)) fail("cannot write {}: {}", path.string(), system_error_text());
    text.clear();
  }
  staged.publish(replace);
}

}  // namespace lyapscan
