// The lines of an .ode file, before their meaning is read.
#pragma once

#include <vector>

#include "expr/parser.hpp"

namespace lyapscan {

/// The statements, without comments and closing semicolons, and with continued lines joined. Those
/// of the old-style format come rewritten in today's. A block of arrays ends with the statement
/// "%". Throws InputError.
std::vector<Formula> ode_statements(const std::string& text, const std::string& source,
                                    Strings& warnings);

/// The first word in lower case and the rest, or no word if the statement is a formula.
std::pair<std::string, std::string_view> ode_keyword(std::string_view statement);

/// Whether the keyword is aux, set or only, which change no orbit whatever follows them.
bool is_ode_output(std::string_view keyword);

/// The names and values of "a=1, b = 2 c".
std::vector<std::pair<std::string, std::string>> ode_assignments(std::string_view list);

/// Whether a statement with no '=' is one of XPPAUT's. Its first letters alone would make most
/// sentences one.
bool is_ode_command(const std::string& statement);

/// Whether any other such line might be an equation with a slip in it, or a piece of one. `names`
/// are the file's, in lower case.
bool could_be_formula(const std::string& line, const Strings& names);

/// XPPAUT would read 1/3 as 1, so anything but a plain number is refused. Nothing is 0.
double ode_number(std::string_view text, const std::string& of, const Place& place);

}  // namespace lyapscan
