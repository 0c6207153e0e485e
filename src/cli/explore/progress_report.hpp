#pragma once

#include <chrono>

#include "cli/explore/session.hpp"
#include "scan/runner.hpp"

namespace lyapscan::cli {

/// Tells the page how far the work is, and so learns whether it still listens.
class ProgressReport : public Observer {
 public:
  explicit ProgressReport(const Reply& reply, double all = 1) : reply_(reply), all_(all) {}

  void advanced(double done) override {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return;
    next_ = now + std::chrono::milliseconds(50);
    reply_.send(Json{{"progress", done / all_}});
  }

 private:
  const Reply& reply_;
  double all_;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace lyapscan::cli
