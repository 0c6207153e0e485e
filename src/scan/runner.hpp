#pragma once

#include <functional>

#include "scan/job.hpp"

namespace lyapscan {

/// Hears how a run goes. Calls come one at a time, from any thread.
class Observer {
 public:
  virtual ~Observer() = default;
  /// `resumed` of the `cells` were in the journal.
  virtual void started(const Backend::Info& /*backend*/, std::size_t /*cells*/,
                       std::size_t /*resumed*/) {}
  virtual void advanced(double /*cells_done*/) {}
};

/// Passes on the share of the cells that are done.
class ShareObserver : public Observer {
 public:
  explicit ShareObserver(OnProgress listener) : listener_(std::move(listener)) {}

  void started(const Backend::Info& /*backend*/, std::size_t cells,
               std::size_t /*resumed*/) override {
    cells_ = static_cast<double>(cells);
  }
  void advanced(double cells_done) override {
    if (listener_) listener_(cells_done / cells_);
  }

 private:
  OnProgress listener_;
  double cells_ = 1;
};

/// The line that tells a user where a job has started.
std::string starting_line(const std::string& subject, std::size_t cells,
                          const Backend::Info& backend);

struct RunOptions {
  BackendChoice backend;
  Shard shard;
  bool force = false;
};

/// Whether `path` is the finished result of this job and shard.
bool is_finished(const Job& job, const Path& path, const RunOptions& options);

/// Computes a scan with no file and no journal. `Job::complete` is not called.
Dataset run_in_memory(const Job& job, const BackendChoice& choice, Observer& observer);

/// Computes a job into `output`, which appears whole or not at all. After any failure the same call
/// carries on from the journal, and gives the same bits. Returns false if there was nothing to do.
bool run_job(const Job& job, const Path& output, const RunOptions& options, Observer& observer);

}  // namespace lyapscan
