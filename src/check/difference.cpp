#include "check/difference.hpp"

#include <bit>
#include <cstdint>

namespace lyapscan::checking {
namespace {

// "state_mean[1]", or "period" for a dataset with one value a cell.
std::string name_of_row(const Schema& schema, int row) {
  for (const Field& field : schema.fields) {
    const int index = row - field.row;
    if (index < 0 || index >= schema.rows_in(field)) continue;
    return field.leading.empty() ? field.name : fmt::format("{}[{}]", field.name, index);
  }
  return fmt::format("row {} of the results", row);
}

}  // namespace

std::optional<std::string> first_difference(const Job& job, const Table& found,
                                            const Table& expected, std::size_t first_cell) {
  for (std::size_t column = 0; column < found.columns(); ++column) {
    for (int row = 0; row < found.rows(); ++row) {
      const double value = found(row, column);
      const double wanted = expected(row, column);
      if (std::bit_cast<std::uint64_t>(value) == std::bit_cast<std::uint64_t>(wanted)) continue;
      return fmt::format("in the model {} at {}, {} is {}, but the CPU gives {}",
                         job.study.model.name, job.grid.label(first_cell + column),
                         name_of_row(job.schema, row), value, wanted);
    }
  }
  return std::nullopt;
}

std::optional<std::string> first_difference(const Job& job, const Path& found,
                                            const Path& expected) {
  const auto found_file = ResultFile::open(found);
  const auto expected_file = ResultFile::open(expected);
  const Tiling tiling = job.tiling();
  for (std::size_t index = 0; index < tiling.size(); ++index) {
    const Tile tile = tiling[index];
    const auto read = [&](const ResultFile& file) {
      return file.read(job.schema.fields, tile, job.schema.rows);
    };
    if (auto difference = first_difference(job, read(found_file), read(expected_file), tile.first))
      return difference;
  }
  return std::nullopt;
}

}  // namespace lyapscan::checking
