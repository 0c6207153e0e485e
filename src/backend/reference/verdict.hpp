#pragma once

#include "backend/reference/benettin.hpp"

namespace lyapscan::reference {

/// A cell's column of results.
Values verdict(const Study& study, const Values& inputs, const Record& record);

}  // namespace lyapscan::reference
