#include "base/terminal.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <mutex>
#include <utility>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

// A process has one terminal, which its threads share.
std::mutex terminal_mutex;
bool status_line_is_drawn = false;

// The last two ranges break a line, or change the order in which its characters are shown.
bool is_control(char32_t code) {
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
         (code >= 0x2066 && code <= 0x2069);
}

std::string with_controls_written_out(std::string_view text, bool keeps_layout) {
  std::string shown;
  for (std::size_t position = 0; position < text.size();) {
    const char32_t code = next_code_point(text, position);
    const bool is_kept = !is_control(code) || (keeps_layout && (code == '\n' || code == '\t'));
    shown += is_kept ? to_utf8(code) : fmt::format("\\u{:04x}", static_cast<unsigned>(code));
  }
  return shown;
}

void erase_status_line() {
  if (std::exchange(status_line_is_drawn, false)) std::fputs("\r\033[K", stderr);
}

std::size_t terminal_columns() {
  constexpr std::size_t kUsualColumns = 80;
  winsize size = {};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col
                                                                           : kUsualColumns;
}

}  // namespace

std::string printable(std::string_view text) { return with_controls_written_out(text, false); }

void print_text(std::string_view text) {
  const std::string shown = with_controls_written_out(text, true);
  const std::lock_guard lock(terminal_mutex);
  erase_status_line();
  if (std::fwrite(shown.data(), 1, shown.size(), stdout) != shown.size())
    fail("cannot write to standard output");
}

void print_message(std::string_view text) {
  const std::string shown = with_controls_written_out(text, true) + "\n";
  const std::lock_guard lock(terminal_mutex);
  erase_status_line();
  std::fputs(shown.c_str(), stderr);
}

bool has_status_line() { return ::isatty(STDERR_FILENO) != 0 && environment("TERM") != "dumb"; }

void show_status_line(std::string_view text) {
  const std::lock_guard lock(terminal_mutex);
  if (text.empty()) return erase_status_line();
  // A line that wraps could not be erased.
  const std::string shown = printable(text.substr(0, terminal_columns() - 1));
  std::fputs(("\r" + shown + "\033[K").c_str(), stderr);
  status_line_is_drawn = true;
}

}  // namespace lyapscan
