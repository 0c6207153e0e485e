// A study may leave a population out of `positive`, and an XPPAUT file cannot list any. Such a
// variable is recognised by its equation, which keeps it at 0 once it is there.
#pragma once

#include <vector>

#include "model/model.hpp"

namespace lyapscan {

/// The variables that are not `positive`, no angles, and whose equations vanish with them. Those
/// that do so only where all parameters are 1 are included if `with_coincidences` is set.
std::vector<int> unlisted_populations(const Model& model, bool with_coincidences = false);

}  // namespace lyapscan
