// Indexed variables and sums of a study file. docs/patches.md gives the syntax.
#pragma once

#include "study/draft.hpp"

namespace lyapscan {

/// Writes out every family, indexed key, size and sum, so that only scalar names remain: x[3]
/// becomes x3. A draft with none of them is left as it is. Throws InputError, also when the result
/// would pass the limits.
void expand_indices(Draft& draft);

}  // namespace lyapscan
