#pragma once

#include <optional>

#include "expr/algebra.hpp"

namespace lyapscan {

/// root/x, if x is a factor of it by the look of the expression.
std::optional<Term> without_factor(Term root, Term x);

}  // namespace lyapscan
