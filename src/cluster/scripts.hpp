#pragma once

#include "cluster/run_folder.hpp"

namespace lyapscan {

/// What to ask Slurm for. Empty texts and zeros are left to the cluster's defaults.
struct Resources {
  std::string partition, account, time, memory;
  int cpus = 0, gpus = 0;
  Strings setup;   ///< shell lines, run as they are
  Strings sbatch;  ///< further options

  /// Throws InputError for a value that would not stay on its line.
  void check() const;
};

/// One word for a POSIX shell, whatever it holds.
std::string shell_word(const std::string& text);

std::string array_script(const RunFolder& run, const Submission& submission,
                         const Resources& resources, const BackendChoice& backend);
std::string merge_script(const RunFolder& run, const Path& output, const Path& figure,
                         const Resources& resources, bool force);

}  // namespace lyapscan
