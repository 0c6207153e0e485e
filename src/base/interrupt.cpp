#include "base/interrupt.hpp"

#include <array>
#include <atomic>
#include <csignal>

namespace lyapscan {
namespace {

constexpr std::array kStopSignals = {SIGINT, SIGTERM, SIGHUP};

// Signal handlers can reach nothing but globals.
std::atomic<bool> stop_asked = false;
std::array<struct sigaction, kStopSignals.size()> earlier_actions;

void ask_to_stop(int /*signal*/) { stop_asked = true; }

}  // namespace

GracefulStop::GracefulStop() {
  for (std::size_t i = 0; i < kStopSignals.size(); ++i) {
    ::sigaction(kStopSignals[i], nullptr, &earlier_actions[i]);
    if (kStopSignals[i] == SIGHUP && earlier_actions[i].sa_handler == SIG_IGN) continue;  // nohup
    struct sigaction action = {};
    action.sa_handler = ask_to_stop;
    action.sa_flags = SA_RESTART | (kStopSignals[i] == SIGINT ? static_cast<int>(SA_RESETHAND) : 0);
    ::sigaction(kStopSignals[i], &action, nullptr);
  }
}

GracefulStop::~GracefulStop() {
  for (std::size_t i = 0; i < kStopSignals.size(); ++i) {
    ::sigaction(kStopSignals[i], &earlier_actions[i], nullptr);
  }
  stop_asked = false;
}

void stop_if_asked() {
  if (stop_asked) throw Interrupted("interrupted");
}

}  // namespace lyapscan
