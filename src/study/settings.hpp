#pragma once

#include <string>

#include "study/study.hpp"

namespace lyapscan {

/// A whole number in a range, which may be written 4e4. Throws InputError.
double parse_whole(const Formula& formula, const std::string& role, double least, double most);

/// The position of a word among the allowed ones. Throws InputError.
int parse_choice(const Formula& formula, const std::string& role, const Strings& choices);

/// Whether the result of a cell depends on `seed`.
bool uses_seed(const Settings& settings, const Model& model);

Settings read_settings(const Draft& draft, const Model& model);

/// The value of the key `precision`.
const std::string& precision_name(const Settings& settings);

/// The lines of [scan] that `read_settings` reads back.
std::string settings_text(const Settings& settings, const Model& model);

}  // namespace lyapscan
