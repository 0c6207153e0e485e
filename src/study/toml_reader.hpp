#pragma once

#include <string>
#include <utility>
#include <vector>

#include "study/draft.hpp"

namespace lyapscan {

/// The entries of one study file with their tables, in the order written. Throws InputError for bad
/// TOML and for keys that are unknown or in the wrong table.
std::vector<std::pair<std::string, DraftEntry>> read_toml(const std::string& text,
                                                          const std::string& source);

/// The keys of [scan], but for those that list the cells.
Strings setting_keys();

/// `text` as a TOML string, and as a key.
std::string toml_string(std::string_view text);
std::string toml_key(std::string_view text);
/// The same string, with its line breaks written as such.
std::string toml_lines(std::string_view text);

}  // namespace lyapscan
