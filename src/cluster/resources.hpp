#pragma once

#include "base/text.hpp"

namespace lyapscan {

/// What to ask Slurm for. Empty texts and zeros are left to the cluster's defaults.
struct Resources {
  std::string partition, merge_partition, account, time, memory, clusters;
  std::string gpus;  ///< "2", or with a type "a100:2"
  int cpus = 0;
  int throttle = 0;  ///< the most tasks at once
  Strings setup;     ///< shell lines, run as they are
  Strings sbatch;    ///< further options

  /// Moves the options of `sbatch` that lyapscan must know of to their own members. Throws
  /// InputError for a value that would not stay on its line, or that submit needs for itself.
  void normalise();

  [[nodiscard]] bool wants_gpus() const;
  /// Whether the number of processors is asked for, and not left to the partition.
  [[nodiscard]] bool sets_cpus() const;
  /// Of sbatch, one for each #SBATCH line.
  [[nodiscard]] Strings task_options() const;
  [[nodiscard]] Strings merge_options() const;
  /// Those of the environment that are meant for the tasks, and would harm the merge.
  [[nodiscard]] Strings variables_to_unset_for_merge() const;
};

/// Whether a text needs no quotes in a shell.
bool is_plain_word(const std::string& text);

/// An option as the words of a command line, or none if only sbatch can tell them apart.
Strings words_of_option(const std::string& option);

}  // namespace lyapscan
