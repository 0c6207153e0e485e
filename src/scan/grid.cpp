#include "scan/grid.hpp"

#include <cmath>
#include <cstdlib>

#include "kernels/numbers/exponential.hpp"

namespace lyapscan {
namespace {

using Precise = kernel::Pair<double>;

Precise divided(const Precise& a, double b) {
  const double quotient = a.high / b;
  return kernel::ordered_sum(quotient, (std::fma(-quotient, b, a.high) + a.low) / b);
}

// The shortest decimal that reads back as `value`, to twice a double's precision.
Precise as_decimal(double value) {
  constexpr double kExactWhole = 0x1p53;
  constexpr int kExactPowersOfTen = 22;
  double scale = 1;
  for (int places = 0; places <= kExactPowersOfTen && std::abs(value * scale) < kExactWhole;
       ++places) {
    const double digits = std::round(value * scale);
    if (digits / scale == value) return divided({digits, 0}, scale);
    scale *= 10;
  }
  return {value, 0};
}

}  // namespace

std::vector<double> axis_values(const Axis& axis) {
  if (axis.listed) return *axis.listed;
  constexpr double kCancelled = 0x1p-90;  // what is left of an exact zero, in pairs of 106 bits
  std::vector<double> values(axis.points, axis.from);
  const auto last = static_cast<double>(axis.points - 1);
  const Precise from = divided(as_decimal(axis.from), last);
  const Precise to = divided(as_decimal(axis.to), last);
  for (std::int64_t i = 1; i + 1 < axis.points; ++i) {
    const auto done = static_cast<double>(i);
    if (axis.log) {
      // The kernel's pow has the same bits on every machine; rounding makes decades exact.
      const double value = axis.from * kernel::pow(axis.to / axis.from, done / last);
      values[i] = std::strtod(fmt::format("{:.14g}", value).c_str(), nullptr);
    } else {
      const Precise a = kernel::pair_product(from, {last - done, 0});
      const Precise b = kernel::pair_product(to, {done, 0});
      const Precise sum = kernel::exact_sum(a.high, b.high);
      const double value = sum.high + (sum.low + a.low + b.low);
      values[i] = std::abs(value) < kCancelled * std::abs(a.high) ? 0 : value;
    }
  }
  values.back() = axis.to;
  return values;
}

Grid::Grid(const Study& study)
    : follow_(study.settings.follow),
      base_(study.inputs),
      varied_(study.axes),
      has_points_(study.layout != Layout::kGrid),
      labels_(study.labels) {
  for (double& value : base_) value += 0.0;  // a study's text has no -0
  if (has_points_) {
    axes_.push_back(Dimension::counting("point", varied_[0].points));
    return;
  }
  for (const auto& axis : varied_) {
    axes_.push_back({axis.name,
                     axis_values(axis),
                     {},
                     Storage::kReal,
                     axis.log      ? "log"
                     : axis.listed ? "listed"
                                   : ""});
  }
  if (study.settings.follow == Follow::kBoth) axes_.push_back({"direction", {}, {"up", "down"}});
}

std::vector<Dimension> Grid::columns() const {
  std::vector<Dimension> columns;
  if (!has_points_) return columns;
  for (const Axis& axis : varied_)
    columns.push_back({axis.name, *axis.listed, {}, Storage::kReal, axis.log ? "log" : ""});
  if (!labels_) return columns;
  for (const LabelColumn& label : *labels_) columns.push_back({label.name, {}, label.texts});
  return columns;
}

std::vector<std::size_t> Grid::shape() const {
  std::vector<std::size_t> lengths;
  for (const auto& axis : axes_) lengths.push_back(axis.size());
  return lengths;
}

std::size_t Grid::size() const {
  std::size_t cells = 1;
  for (const auto& axis : axes_) cells *= axis.size();
  return cells;
}

void Grid::fill(Table& table, std::size_t column, std::size_t first, std::size_t count) const {
  for (int row = 0; row < table.rows(); ++row) std::fill_n(&table(row, column), count, base_[row]);
  if (has_points_) {
    for (const Axis& axis : varied_)
      std::copy_n(&(*axis.listed)[first], count, &table(axis.input, column));
    return;
  }
  std::size_t stride = 1;
  for (std::size_t a = 0; a < varied_.size(); ++a) {
    const auto& values = axes_[a].values;
    // The axis moves to its next point after every `stride` cells. Counting those is quicker than
    // dividing the number of each cell.
    std::size_t point = first / stride % values.size(), repeats = first % stride;
    for (std::size_t i = 0; i < count; ++i) {
      table(varied_[a].input, column + i) = values[point];
      if (++repeats < stride) continue;
      repeats = 0;
      if (++point == values.size()) point = 0;
    }
    stride *= values.size();
  }
}

std::vector<double> Grid::inputs(std::size_t cell) const {
  Table one(static_cast<int>(base_.size()), 1);
  fill(one, 0, cell, 1);
  return one.column(0);
}

std::size_t Grid::followed_cell(std::size_t sweep, std::size_t position) const {
  const auto& values = axes_[0].values;
  const bool upward = follow_ == Follow::kUp || (follow_ == Follow::kBoth && sweep == 0);
  const bool in_order = upward == (values.front() < values.back());
  return sweep * values.size() + (in_order ? position : values.size() - 1 - position);
}

std::optional<std::size_t> Grid::predecessor(std::size_t cell) const {
  if (follow_ == Follow::kNone) return std::nullopt;
  const std::size_t points = axes_[0].size();
  const std::size_t start = followed_cell(cell / points, 0);
  if (cell == start) return std::nullopt;
  return cell > start ? cell - 1 : cell + 1;
}

std::string Grid::label(std::size_t cell) const {
  const auto values = inputs(cell);
  Strings parts;
  for (const Axis& axis : varied_)
    parts.push_back(fmt::format("{}={}", axis.name, values[axis.input]));
  return join(parts, " ");
}

}  // namespace lyapscan
