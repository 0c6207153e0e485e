#include "base/waiting.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <set>
#include <vector>

#include "base/terminal.hpp"
#include "base/text.hpp"

namespace lyapscan {
namespace {

constexpr double kSilentSeconds = 2;

struct OpenWaits {
  std::mutex mutex;
  std::vector<Waiting*> oldest_first;
};

// It is never destroyed, since a thread may still end a wait while the process exits.
OpenWaits& open_waits() {
  static auto* const waits = new OpenWaits;
  return *waits;
}

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

Waiting::Waiting(std::string what) : what_(std::move(what)) {
  const std::lock_guard lock(open_waits().mutex);
  open_waits().oldest_first.push_back(this);
}

Waiting::~Waiting() {
  const std::lock_guard lock(open_waits().mutex);
  std::erase(open_waits().oldest_first, this);
}

struct WaitingDisplay::Report {
  std::string what;  // empty if there is nothing to show
  double seconds = 0, done = -1;
  std::optional<double> left = {};

  [[nodiscard]] std::string line() const {
    const std::string time =
        left ? format_duration(*left) + " left" : format_duration(seconds) + " so far";
    if (done < 0) return fmt::format("{}: {}", what, time);
    // Work that is still going on is never called 100% done.
    return fmt::format("{}: {}% done, {}", what, std::min(static_cast<int>(100 * done), 99), time);
  }

  [[nodiscard]] std::string line_with_bar() const {
    constexpr int kWidth = 20;
    if (done < 0) return line();
    const int filled = std::min(static_cast<int>(done * kWidth), kWidth - 1);
    return fmt::format("{} [{}{}]", line(), std::string(filled, '#'),
                       std::string(kWidth - filled, '.'));
  }
};

WaitingDisplay::WaitingDisplay() : thread_(show_until) {}

WaitingDisplay::Report WaitingDisplay::look_at_waits() {
  constexpr double kReadableSeconds = 0.5;  // a briefer wait would only flicker
  const std::lock_guard lock(open_waits().mutex);
  const auto& waits = open_waits().oldest_first;
  Report report;
  for (Waiting* wait : waits) {
    const double seconds = seconds_since(wait->start_), done = wait->done_;
    if (done >= 0) wait->pace_.note(seconds, done);
    if (seconds >= kReadableSeconds && seconds_since(waits[0]->start_) >= kSilentSeconds)
      report = {wait->what_, seconds, done, wait->pace_.seconds_left()};
  }
  return report;
}

void WaitingDisplay::show_until(const std::stop_token& stop) {
  using namespace std::chrono_literals;
  const bool redraws = has_status_line();
  const auto start = std::chrono::steady_clock::now();
  double logged_at = -kSilentSeconds;
  std::set<std::string> logged;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any sleep;
  while (!sleep.wait_for(lock, stop, 100ms, [&] { return stop.stop_requested(); })) {
    const Report report = look_at_waits();
    if (redraws) show_status_line(report.what.empty() ? "" : report.line_with_bar());
    if (redraws || report.what.empty()) continue;
    // A long job's log gets a line every few minutes, but hears of each new kind of work soon.
    constexpr double kLongestPause = 300;
    const double now = seconds_since(start);
    const double pause = logged.contains(report.what)
                             ? std::clamp(now / 4, kSilentSeconds, kLongestPause)
                             : kSilentSeconds;
    if (now < logged_at + pause) continue;
    print_message(report.line());
    logged.insert(report.what);
    logged_at = now;
  }
  show_status_line("");
}

}  // namespace lyapscan
