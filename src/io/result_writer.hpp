#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "base/table.hpp"
#include "io/schema.hpp"
#include "io/tiling.hpp"

namespace lyapscan {

/// Raised only by a change that an older reader would misread. Every older version stays readable.
constexpr int kFormatVersion = 1;

/// Where a result goes: into a file, or into memory.
class ResultWriter {
 public:
  virtual ~ResultWriter() = default;

  virtual void set(const std::string& attribute, const std::string& text) = 0;
  virtual void set(const std::string& attribute, std::int64_t value) = 0;
  virtual void set_real(const std::string& attribute, double value) = 0;

  virtual void add(const Dimension& dimension) = 0;
  /// A dataset over the grid, to be written tile by tile.
  virtual void add(const Field& field) = 0;
  /// A dataset over its leading dimensions alone.
  virtual void add_whole(const Field& field, std::span<const double> values) = 0;

  /// The columns of `table` are the tile's cells. Several threads may write at once.
  virtual void write(std::span<const Field> fields, const Tile& tile, const Table& table) = 0;
  /// Reads back what has been written. Rows of fields that the result lacks are zero.
  [[nodiscard]] virtual Table read(std::span<const Field> fields, const Tile& tile,
                                   int rows) const = 0;
  [[nodiscard]] virtual bool has(const std::string& dataset) const = 0;

 protected:
  /// A further coordinate along the only axis.
  virtual void add_column(const Dimension& column) = 0;

  /// Adds all of a schema, and the attributes that every result has.
  void lay_out(const Schema& schema);
};

}  // namespace lyapscan
