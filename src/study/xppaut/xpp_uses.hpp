// Checks of what the definitions of an .ode file use.
#pragma once

#include "study/xppaut/xpp_formula.hpp"

namespace lyapscan {

using XppDefinitions = std::vector<std::pair<std::string, Formula>>;
/// The names that each definition uses.
using XppUses = std::map<std::string, std::set<std::string>>;

/// Throws InputError for circular and deep definitions. It is not left to the study's checks, so
/// that the messages name lines of the .ode file.
void check_ode_nesting(const XppDefinitions& definitions, const XppUses& uses);

/// XPPAUT computes derived quantities before the orbit, and fixed ones in the order written.
void warn_of_stale_values(const XppDefinitions& definitions, const XppUses& uses,
                          const XppNames& names, Strings& warnings);

}  // namespace lyapscan
