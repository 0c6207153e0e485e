#pragma once

#include <vector>

#include "backend/reference/benettin.hpp"

namespace lyapscan::reference {

/// Cohorts that pass from variable to variable, so that one can die out while no variable does.
struct YearClasses {
  std::vector<int> variables;
  bool some_die = false;
  bool some_return = false;  ///< from a deep dip
};

YearClasses find_year_classes(const Study& study, const Values& inputs, const Record& record);

}  // namespace lyapscan::reference
