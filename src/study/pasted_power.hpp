// A power of ten that is copied from a PDF loses its superscript, so 8.375e-6 arrives as
// "8.375×10−6". That is also a valid formula, whose value is 77.75, and so it is refused.
#pragma once

#include <string>
#include <string_view>

#include "base/errors.hpp"

namespace lyapscan {

/// Throws InputError if `text` holds what may be such a power. A formula in plain operators, such
/// as "2*10-6", always means what it says.
void refuse_pasted_power(std::string_view text, const Place& place);

/// A formula with plain characters in place of typographic ones, after that check.
std::string plain_formula(std::string_view text, const Place& place);

}  // namespace lyapscan
