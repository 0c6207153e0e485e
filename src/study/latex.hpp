#pragma once

#include <string>

#include "study/study.hpp"

namespace lyapscan {

/// The equations, definitions, events and values of a study, as an `aligned` environment of
/// amsmath. The formulas keep the order in which they were written. Only known commands are
/// written, so no text of a study can become one.
std::string latex_of(const Study& study);

}  // namespace lyapscan
