#pragma once

#include <vector>

#include "base/table.hpp"
#include "io/schema.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// The points of an axis. Evenly spaced ones are the doubles nearest to the decimal values, so 0.3
/// on any axis is the 0.3 that a user types, and a sub-grid repeats the cells of the whole.
std::vector<double> axis_values(const Axis& axis);

/// The cells of a study, numbered with the first axis running fastest.
class Grid {
 public:
  explicit Grid(const Study& study);

  /// The study's axes, and for `follow = "both"` a last one, `direction`. A table of points or a
  /// sample has the one axis `point`.
  [[nodiscard]] const std::vector<Dimension>& axes() const { return axes_; }
  /// The inputs and labels that differ between the points of a table or a sample.
  [[nodiscard]] std::vector<Dimension> columns() const;
  [[nodiscard]] std::vector<std::size_t> shape() const;
  [[nodiscard]] std::size_t size() const;

  /// A cell's parameters and initial state.
  [[nodiscard]] std::vector<double> inputs(std::size_t cell) const;
  /// The same for `count` cells from `first`, into `table` from `column`.
  void fill(Table& table, std::size_t column, std::size_t first, std::size_t count) const;
  /// "v=0.5 r=2.1"
  [[nodiscard]] std::string label(std::size_t cell) const;

  /// With `follow`: the cell that a sweep reaches after `position` others, and the cell before a
  /// cell.
  [[nodiscard]] std::size_t followed_cell(std::size_t sweep, std::size_t position) const;
  [[nodiscard]] std::optional<std::size_t> predecessor(std::size_t cell) const;

 private:
  Follow follow_;
  std::vector<double> base_;
  std::vector<Axis> varied_;
  bool has_points_;
  std::shared_ptr<const std::vector<LabelColumn>> labels_;
  std::vector<Dimension> axes_;
};

}  // namespace lyapscan
