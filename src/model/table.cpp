#include "model/table.hpp"

#include <fmt/format.h>

#include "expr/columns.hpp"

namespace lyapscan {
namespace {

Term entry_of(std::vector<double> column, Term row) {
  return row.apply(Op::kTableEntry, row.number(keep_column(std::move(column))));
}

}  // namespace

// One more piece at each end is level, and covers all arguments beyond the table.
Term DataTable::at(Term argument) const {
  const double span = arguments.back() - arguments[0];
  std::vector<double> starts = {arguments[0] - span}, levels = {values[0]}, slopes = {0};
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    const bool is_last = k + 1 == arguments.size();
    starts.push_back(arguments[k]);
    levels.push_back(values[k]);
    slopes.push_back(is_last ? 0 : (values[k + 1] - values[k]) / (arguments[k + 1] - arguments[k]));
  }
  starts.push_back(arguments.back() + span);
  const Term piece = argument.apply(Op::kTableInterval, argument.number(keep_column(starts)));
  const Term offset = argument - entry_of(starts, piece);
  return entry_of(levels, piece) + offset * entry_of(slopes, piece);
}

Term position_in_column(Term value, Term key) {
  const Term row = value.apply(Op::kTableInterval, key);
  const Term start = row.apply(Op::kTableEntry, key), end = (1 + row).apply(Op::kTableEntry, key);
  // Beyond the column it stays between two whole numbers, since each of those would be a switch.
  const double last = static_cast<double>(column_of(key.value()).size()) - 1.5;
  return (row + (value - start) / (end - start))
      .apply(Op::kMax, row.number(0.5))
      .apply(Op::kMin, row.number(last));
}

std::string DataTable::rows() const {
  std::string text;
  for (std::size_t k = 0; k < arguments.size(); ++k)
    text += fmt::format("{}, {}\n", arguments[k], values[k]);
  return text;
}

}  // namespace lyapscan
