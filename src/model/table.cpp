#include "model/table.hpp"

#include <fmt/format.h>

#include <cmath>

#include "expr/columns.hpp"

namespace lyapscan {
namespace {

// Arguments such as 0.1, 0.2 and 0.3 are evenly spaced but for their rounding.
bool are_evenly_spaced(const std::vector<double>& arguments, double spacing) {
  constexpr double kRounding = 1e-12;  // of the spacing
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    const double even = arguments[0] + static_cast<double>(k) * spacing;
    if (std::abs(arguments[k] - even) > kRounding * spacing) return false;
  }
  return true;
}

Term entry_of(std::vector<double> column, Term row) {
  return row.apply(Op::kTableEntry, row.number(keep_column(std::move(column))));
}

}  // namespace

// The row is the floor of a position that grows continuously with the argument. A flow takes that
// floor for a switch, so its steps end at the table's points and never span a kink.
Term DataTable::at(Term argument) const {
  const auto intervals = static_cast<double>(arguments.size() - 1);
  std::vector<double> widths, slopes;
  for (std::size_t k = 0; k + 1 < arguments.size(); ++k) {
    widths.push_back(arguments[k + 1] - arguments[k]);
    slopes.push_back((values[k + 1] - values[k]) / widths[k]);
  }
  const double spacing = (arguments.back() - arguments[0]) / intervals;
  const auto number = [&](double value) { return argument.number(value); };
  Term position = (argument - number(arguments[0])) / number(spacing);
  if (!are_evenly_spaced(arguments, spacing)) {
    const Term row = argument.apply(Op::kTableInterval, number(keep_column(arguments)));
    position = row + (argument - entry_of(arguments, row)) / entry_of(widths, row);
  }

  // A level piece at each end serves all arguments beyond it. The position is held between whole
  // numbers there, since each of those would be one more switch.
  const Term held = position.apply(Op::kMax, number(-0.5)).apply(Op::kMin, number(intervals + 0.5));
  const Term piece = 1 + held.apply(Op::kFloor);
  const auto led_by = [](double first, std::vector<double> column) {
    column.insert(column.begin(), first);
    return column;
  };
  slopes.push_back(0);
  const Term offset = argument - entry_of(led_by(arguments[0], arguments), piece);
  return entry_of(led_by(values[0], values), piece) + offset * entry_of(led_by(0, slopes), piece);
}

std::string DataTable::rows() const {
  std::string text;
  for (std::size_t k = 0; k < arguments.size(); ++k)
    text += fmt::format("{}, {}\n", arguments[k], values[k]);
  return text;
}

}  // namespace lyapscan
