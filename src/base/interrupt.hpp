#pragma once

#include "lyapscan/errors.hpp"

namespace lyapscan {

class Interrupted : public RunError {
 public:
  using RunError::RunError;
};

/// While one exists, SIGINT, SIGTERM and SIGHUP ask the work to stop instead of ending the process.
/// A second SIGINT ends it all the same.
class GracefulStop {
 public:
  GracefulStop();
  GracefulStop(const GracefulStop&) = delete;
  GracefulStop& operator=(const GracefulStop&) = delete;
  ~GracefulStop();
};

/// Throws Interrupted once such a signal has come. Safe on any thread.
void stop_if_asked();

}  // namespace lyapscan
