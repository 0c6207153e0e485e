// Advice for formulas that are written in the manner of a paper or of another language. Each
// function returns the end of an error message, or nothing. Following the advice must give the
// model that the user meant, so where two meanings are likely it names both.
#pragma once

#include <string>

#include "expr/lexer.hpp"

namespace lyapscan {

/// For a variable or parameter that is followed by a bracket, as in x(t - tau) or x[n - 1].
/// `inside` is at the first token within the bracket.
std::string hint_for_argument(const std::string& name, Lexer inside);

/// For a function that the language lacks, such as log2 or Exp.
std::string hint_for_function(const std::string& name);

/// For a function that has got `given` arguments in place of `wanted`.
std::string hint_for_arity(const std::string& name, std::size_t given, std::size_t wanted);

}  // namespace lyapscan
