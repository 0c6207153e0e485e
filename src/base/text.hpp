#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lyapscan {

using Strings = std::vector<std::string>;

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
Strings split_text(std::string_view text, char separator);
std::string join(const Strings& parts, std::string_view separator = ", ");
std::optional<int> index_of(const Strings& names, std::string_view name);

/// A field of a CSV file in quotes, with its own quotes doubled.
std::string quoted_field(std::string_view text);

/// "; did you mean 'x'?" if a candidate is close to `word`, else empty.
std::string did_you_mean(std::string_view word, const Strings& candidates);

/// The same, but falls back on listing the candidates.
std::string suggest(std::string_view word, const Strings& candidates);

/// The code point at `position` of UTF-8 text, which is moved past it. Bad bytes give U+FFFD.
char32_t next_code_point(std::string_view text, std::size_t& position);
std::string to_utf8(char32_t code);

/// 32 hexadecimal digits that identify `bytes`. Guards against accidents, not attackers.
std::string fingerprint(std::string_view bytes);

/// "45 s", "3 min 20 s", "2 h 05 min".
std::string format_duration(double seconds);

}  // namespace lyapscan
