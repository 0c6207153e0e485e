#include "cli/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace lyapscan::cli {
namespace {

constexpr const char* kClearLine = "\r\033[K";

}  // namespace

Progress::Progress(std::string subject, bool quiet)
    : subject_(std::move(subject)),
      quiet_(quiet),
      terminal_(::isatty(STDERR_FILENO) != 0 && environment("TERM") != "dumb") {}

Progress::~Progress() {
  if (quiet_ || cells_ == 0) return;
  if (terminal_) std::fputs(kClearLine, stderr);
  if (done_ >= cells_) std::fprintf(stderr, "computed in %s\n", format_duration(elapsed()).c_str());
}

double Progress::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Progress::say(const std::string& line) const {
  if (!quiet_) fmt::print(stderr, "{}\n", line);
}

void Progress::started(const Backend::Info& backend, std::size_t cells, std::size_t resumed) {
  say(fmt::format("{}: {} cells on {} ({})", subject_, cells, backend.name, backend.hardware));
  if (resumed > 0) say(fmt::format("resuming: {} cells were already done", resumed));
  start_ = std::chrono::steady_clock::now();
  cells_ = static_cast<double>(cells);
  resumed_ = static_cast<double>(resumed);
  next_report_ = terminal_ ? 0 : 1;
}

void Progress::advanced(double cells_done) {
  constexpr int kBarWidth = 30;
  done_ = cells_done;
  const double now = elapsed();
  if (quiet_ || now < next_report_ || done_ <= resumed_) return;
  // A long job's log gets a line every few minutes, a short one's every two seconds.
  next_report_ = now + (terminal_ ? 0.1 : std::clamp(now / 4, 2.0, 300.0));
  const double share = std::min(done_ / cells_, 1.0);
  const auto text =
      fmt::format("{:3.0f}% done, {} left", 100 * share,
                  format_duration(now * std::max(cells_ - done_, 0.0) / (done_ - resumed_)));
  if (!terminal_) return say(text);
  const auto filled = static_cast<int>(share * kBarWidth);
  fmt::print(stderr, "{}[{:#<{}}{:.<{}}] {}", kClearLine, "", filled, "", kBarWidth - filled, text);
}

}  // namespace lyapscan::cli
