#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "base/waiting.hpp"
#include "scan/runner.hpp"

namespace lyapscan::cli {

/// Tells of a run on standard error: where it runs, how far it has come, and how long it took.
class Progress : public Observer {
 public:
  /// `work` says what is done with the cells, as a Waiting would.
  Progress(const std::string& subject, std::string work, bool quiet);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() override;

  void say(const std::string& line) const;
  void started(const Backend::Info& backend, std::size_t cells, std::size_t resumed) override;
  void advanced(double cells_done) override;

 private:
  std::string subject_, work_;
  bool quiet_;
  std::optional<Waiting> waiting_;
  std::chrono::steady_clock::time_point start_;
  double cells_ = 0, done_ = 0;
};

}  // namespace lyapscan::cli
