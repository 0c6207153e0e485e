#pragma once

#include <cstdint>
#include <vector>

#include "scan/job.hpp"

namespace lyapscan {

/// One array job: task i works on shards i, i + tasks, ... of its list.
struct Submission {
  std::string array_job, merge_job;
  std::vector<std::int64_t> shards;
  std::size_t tasks = 0;
};

struct ShardProgress {
  std::size_t cells = 0, done = 0;
  bool finished = false;
};

/// The folder beside an output that holds a cluster run: the frozen study, scripts, kernels, logs
/// and shards.
class RunFolder {
 public:
  /// `path` is the output, or the folder itself.
  explicit RunFolder(const Path& path);

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] bool exists() const { return shards > 0; }
  [[nodiscard]] Path study() const { return path_ / "study.toml"; }
  [[nodiscard]] Path shard(std::int64_t index) const {
    return path_ / fmt::format("shard-{}.h5", index);
  }
  [[nodiscard]] std::vector<Path> shard_files() const;

  [[nodiscard]] std::vector<ShardProgress> progress(const Job& job) const;
  void save() const;

  std::string command, problem;
  std::int64_t shards = 0;
  std::vector<Submission> submissions;

 private:
  Path path_;
};

}  // namespace lyapscan
