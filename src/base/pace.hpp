#pragma once

#include <optional>

namespace lyapscan {

/// Estimates the time that some work still needs. It goes by the recent speed, since a compiler may
/// delay the start and the slowest cells come last.
class Pace {
 public:
  /// Notes that the share `done` of the work is done at `time`, in seconds since it began.
  void note(double time, double done);

  /// There is no estimate before the work has moved, or after it has stood still for a while.
  [[nodiscard]] std::optional<double> seconds_left() const;

 private:
  struct Reading {
    double time = 0, done = 0;
  };

  // The speed is measured from `from_` to `latest_`. After each averaging time, `next_from_`
  // replaces `from_`.
  Reading from_, next_from_, latest_;
  std::optional<double> moved_at_;
  bool has_reading_ = false;
};

}  // namespace lyapscan
