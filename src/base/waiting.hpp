// Tells the user what a long wait is for.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <thread>

#include "base/pace.hpp"

namespace lyapscan {

/// Names the work of a scope, as in `const Waiting waiting("compiling the kernel")`. Any thread may
/// make one. Nothing is shown until the oldest one that exists has lasted two seconds. From then on
/// the newest one is shown, so a scope can name a part of another's work.
class Waiting {
 public:
  explicit Waiting(std::string what);
  Waiting(const Waiting&) = delete;
  Waiting& operator=(const Waiting&) = delete;
  ~Waiting();

  /// Says how much of the work is done, from 0 to 1, which gives the user an estimate of the rest.
  /// It is cheap, and safe on any thread.
  void set_done(double done) { done_.store(done, std::memory_order_relaxed); }

 private:
  friend class WaitingDisplay;

  std::string what_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::atomic<double> done_ = -1;  // negative while it is unknown
  Pace pace_;
};

/// While one exists, waits are shown on standard error: as one line that is redrawn on a terminal,
/// and as plain lines in a log. Without one, as in the library or with --quiet, they are silent.
class WaitingDisplay {
 public:
  WaitingDisplay();

 private:
  struct Report;

  static Report look_at_waits();
  static void show_until(const std::stop_token& stop);

  std::jthread thread_;
};

}  // namespace lyapscan
