// A function that is given at some points, such as a measured series of rainfall.
#pragma once

#include <string>
#include <vector>

#include "expr/algebra.hpp"

namespace lyapscan {

struct DataTable {
  std::vector<double> arguments;  ///< at least two, rising
  std::vector<double> values;

  /// The formula of its value at `argument`. It is a straight line between neighbouring points, and
  /// stays at the first and the last value beyond them.
  [[nodiscard]] Term at(Term argument) const;

  /// A line "argument, value" for each point, with every digit.
  [[nodiscard]] std::string rows() const;

  bool operator==(const DataTable&) const = default;
};

/// A formula that grows continuously with `value`, and whose floor is the kTableInterval of `value`
/// in the column `key`.
Term position_in_column(Term value, Term key);

/// One place in a model's formulas where a table is read.
struct TableCall {
  std::string name;
  NodeId argument;
};

}  // namespace lyapscan
