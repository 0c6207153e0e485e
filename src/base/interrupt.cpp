#include "base/interrupt.hpp"

#include <poll.h>
#include <semaphore.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <mutex>
#include <utility>

#include "base/descendants.hpp"
#include "base/files.hpp"
#include "base/terminal.hpp"

namespace lyapscan {
namespace {

constexpr std::array kStopSignals = {SIGINT, SIGTERM, SIGHUP};

// Signal handlers can reach nothing but globals.
std::atomic<bool> stop_asked = false;
sem_t watcher_alarm;
std::array<struct sigaction, kStopSignals.size()> earlier_actions;

std::mutex ending_mutex;
GracefulStop::Ending chosen_ending;

thread_local const std::function<bool()>* thread_is_unwanted = nullptr;

void ask_to_stop(int /*signal*/) {
  stop_asked = true;
  ::sem_post(&watcher_alarm);
}

[[noreturn]] void cut_short() {
  signal_descendants(SIGKILL);
  remove_temporary_files_for_exit();
  // The work may be stuck in printing, so this neither takes the terminal's lock nor waits for a
  // full pipe.
  const auto [status, error] = GracefulStop::ending();
  pollfd errors = {STDERR_FILENO, POLLOUT, 0};
  if (!error.empty() && ::poll(&errors, 1, 0) > 0) {
    const std::string line =
        fmt::format("{}error: {}\n", has_status_line() ? "\r\033[K" : "", printable(error));
    [[maybe_unused]] const auto written = ::write(STDERR_FILENO, line.data(), line.size());
  }
  ::_exit(status);
}

void watch_for_signals(const std::stop_token& work_has_ended) {
  using namespace std::chrono_literals;
  constexpr auto kGrace = 700ms;  // which leaves time to tidy up within a second
  const std::stop_callback wake(work_has_ended, [] { ::sem_post(&watcher_alarm); });
  while (::sem_wait(&watcher_alarm) != 0) continue;
  const auto deadline = std::chrono::steady_clock::now() + kGrace;
  while (!work_has_ended.stop_requested()) {
    if (std::chrono::steady_clock::now() > deadline) cut_short();
    signal_descendants(SIGTERM);  // again and again, since the work may just be starting one
    std::this_thread::sleep_for(50ms);
  }
}

}  // namespace

GracefulStop::GracefulStop() {
  ::sem_init(&watcher_alarm, 0, 0);
  watcher_ = std::jthread(watch_for_signals);
  for (std::size_t i = 0; i < kStopSignals.size(); ++i) {
    ::sigaction(kStopSignals[i], nullptr, &earlier_actions[i]);
    if (kStopSignals[i] == SIGHUP && earlier_actions[i].sa_handler == SIG_IGN) continue;  // nohup
    struct sigaction action = {};
    action.sa_handler = ask_to_stop;
    action.sa_flags = SA_RESTART;
    ::sigaction(kStopSignals[i], &action, nullptr);
  }
}

GracefulStop::~GracefulStop() {
  watcher_ = {};
  for (std::size_t i = 0; i < kStopSignals.size(); ++i) {
    ::sigaction(kStopSignals[i], &earlier_actions[i], nullptr);
  }
  stop_asked = false;
}

void GracefulStop::set_ending(Ending ending) {
  const std::lock_guard lock(ending_mutex);
  chosen_ending = std::move(ending);
}

GracefulStop::Ending GracefulStop::ending() {
  const std::lock_guard lock(ending_mutex);
  return chosen_ending;
}

bool GracefulStop::was_asked() { return stop_asked; }

StopWhen::StopWhen(std::function<bool()> is_unwanted)
    : is_unwanted_(std::move(is_unwanted)),
      outer_(std::exchange(thread_is_unwanted, &is_unwanted_)) {}

StopWhen::~StopWhen() { thread_is_unwanted = outer_; }

void stop_if_asked() {
  if (stop_asked) throw Interrupted("interrupted");
  if (thread_is_unwanted != nullptr && (*thread_is_unwanted)()) throw Interrupted("stopped");
}

}  // namespace lyapscan
