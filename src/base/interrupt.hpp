#pragma once

#include <functional>
#include <string>
#include <thread>

#include "lyapscan/errors.hpp"

namespace lyapscan {

class Interrupted : public RunError {
 public:
  using RunError::RunError;
};

/// While one exists, SIGINT, SIGTERM and SIGHUP ask the work to stop, and the programs that this
/// process is running get SIGTERM. Work that has not stopped after most of a second is cut short:
/// those programs are killed, temporary files are removed, and the process exits. The program has
/// one, in `main`.
class GracefulStop {
 public:
  /// How the process ends after such a signal.
  struct Ending {
    int status = 1;
    std::string error = "interrupted";  ///< is not printed if it is empty
  };

  GracefulStop();
  GracefulStop(const GracefulStop&) = delete;
  GracefulStop& operator=(const GracefulStop&) = delete;
  ~GracefulStop();

  static void set_ending(Ending ending);
  static Ending ending();
  static bool was_asked();

 private:
  std::jthread watcher_;
};

/// While one exists, `stop_if_asked` on this thread also throws once `is_unwanted` returns true.
/// Only the newest one of a thread counts.
class StopWhen {
 public:
  explicit StopWhen(std::function<bool()> is_unwanted);
  StopWhen(const StopWhen&) = delete;
  StopWhen& operator=(const StopWhen&) = delete;
  ~StopWhen();

 private:
  std::function<bool()> is_unwanted_;
  const std::function<bool()>* outer_;
};

/// Throws Interrupted once a signal has come, or this thread's work is unwanted. Safe on any
/// thread.
void stop_if_asked();

}  // namespace lyapscan
