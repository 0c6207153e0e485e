// All that the program prints goes through here. Studies and results come from other people, and a
// control character in one of their texts could otherwise command the user's terminal.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <type_traits>

namespace lyapscan {

/// The text as one line, with each control character written out as in "\u001b". JSON and TOML read
/// that notation back as the same character. Bytes that are not UTF-8 become U+FFFD.
std::string printable(std::string_view text);

/// Writes to standard output. Line breaks and tabs are the only control characters that are kept.
void print_text(std::string_view text);

/// Writes a message and a line break to standard error, with the same care.
void print_message(std::string_view text);

/// Formats to standard output. Each argument that is a text is made `printable` first.
template <class... Args>
void print_out(fmt::format_string<const Args&...> format, const Args&... args) {
  [[maybe_unused]] const auto safe = []<class Value>(const Value& value) {
    if constexpr (std::is_convertible_v<const Value&, std::string_view>) {
      return printable(value);
    } else {
      return value;
    }
  };
  [&](const auto&... values) {
    print_text(fmt::vformat(format, fmt::make_format_args(values...)));
  }(safe(args)...);
}

/// Whether standard error is a terminal that can redraw a line.
bool has_status_line();

/// Draws that line, until the next output takes its place. An empty text erases it.
void show_status_line(std::string_view text);

}  // namespace lyapscan
