#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace lyapscan {

/// Values of a set of cells: a row for each quantity, a column for each cell.
class Table {
 public:
  Table() = default;
  Table(int rows, std::size_t columns)
      : rows_(rows), columns_(columns), values_(static_cast<std::size_t>(rows) * columns) {}

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] std::span<double> values() { return values_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }

  double& operator()(int row, std::size_t column) { return values_[offset(row) + column]; }
  const double& operator()(int row, std::size_t column) const {
    return values_[offset(row) + column];
  }

  [[nodiscard]] std::vector<double> column(std::size_t index, int first_row, int count) const {
    std::vector<double> picked(static_cast<std::size_t>(count));
    for (int row = 0; row < count; ++row) picked[row] = (*this)(first_row + row, index);
    return picked;
  }
  [[nodiscard]] std::vector<double> column(std::size_t index) const {
    return column(index, 0, rows_);
  }
  void set_column(std::size_t index, std::span<const double> values, int first_row = 0) {
    for (const double value : values) (*this)(first_row++, index) = value;
  }

  [[nodiscard]] Table slice(std::size_t first, std::size_t count) const {
    Table part(rows_, count);
    for (int row = 0; row < rows_; ++row) std::copy_n(&(*this)(row, first), count, &part(row, 0));
    return part;
  }

  void paste(std::size_t first, const Table& part) {
    for (int row = 0; row < rows_; ++row)
      std::copy_n(&part(row, 0), part.columns(), &(*this)(row, first));
  }

 private:
  [[nodiscard]] std::size_t offset(int row) const {
    return static_cast<std::size_t>(row) * columns_;
  }

  int rows_ = 0;
  std::size_t columns_ = 0;
  std::vector<double> values_;
};

}  // namespace lyapscan
