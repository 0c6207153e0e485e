#pragma once

#include <chrono>
#include <string>

#include "scan/runner.hpp"

namespace lyapscan::cli {

/// Shows a run on standard error: a bar on a terminal, plain lines in a log.
class Progress : public Observer {
 public:
  Progress(std::string subject, bool quiet);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() override;

  void say(const std::string& line) const;
  void started(const Backend::Info& backend, std::size_t cells, std::size_t resumed) override;
  void advanced(double cells_done) override;

 private:
  [[nodiscard]] double elapsed() const;

  std::string subject_;
  bool quiet_;
  bool terminal_;
  std::chrono::steady_clock::time_point start_;
  double cells_ = 0, resumed_ = 0, done_ = 0;
  double next_report_ = 0;
};

}  // namespace lyapscan::cli
