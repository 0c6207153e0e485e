#pragma once

#include <string>

#include "study/study.hpp"

namespace lyapscan {

/// The equations, definitions, events and values of a study, as an `aligned` environment of
/// amsmath. The formulas are as they were written, but that a > b becomes b < a. Only known
/// commands are written, so no text of a study can become one.
std::string latex_of(const Study& study);

}  // namespace lyapscan
