#pragma once

#include <string>
#include <string_view>

namespace lyapscan {

/// A text file's bytes as UTF-8 with \n line ends. Reads UTF-8, UTF-16 and UTF-32 with or without a
/// byte-order mark (UTF-32 only with), and Windows-1252. Throws InputError for binary data.
std::string decode_text(std::string_view bytes, const std::string& source);

/// The plain character that a typographic one stands for: minus and times signs, special spaces,
/// curly quotes and look-alike Greek letters. Others come back unchanged.
char32_t plain_character(char32_t c);

/// The same for each character, so that columns do not move.
std::string plain_text(std::string_view text);

}  // namespace lyapscan
