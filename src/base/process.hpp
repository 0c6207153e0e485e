#pragma once

#include <optional>
#include <string>

#include "base/files.hpp"
#include "base/text.hpp"

namespace lyapscan {

struct Outcome {
  int status;  ///< the exit status, or 128 plus a signal
  std::string output;
  std::string errors;
};

/// The executable that `name` stands for, by the rules of PATH.
std::optional<Path> find_program(const std::string& name);

/// Runs a program to its end, with no shell in between. Throws RunError if it cannot start.
/// `variables` are NAME=value pairs that override the environment.
Outcome run_program(const Strings& arguments, const Strings& variables = {});

/// This program's own executable.
Path own_program();

/// The processors this process may use: its affinity mask, and no more than Slurm granted.
int available_cpus();

}  // namespace lyapscan
