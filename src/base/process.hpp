#pragma once

#include <functional>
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
/// `variables` are NAME=value pairs that override the environment; a bare NAME unsets one.
Outcome run_program(const Strings& arguments, const Strings& variables = {});

/// The same for a program that keeps its temporary files in `folder`. It calls `throw_if_unwanted`
/// many times a second, which may throw to end the program and all that it has started. They are
/// ended too, and the folder is removed, if this process dies in any way.
Outcome run_confined(const Strings& arguments, Strings variables, const Path& folder,
                     const std::function<void()>& throw_if_unwanted);

/// Starts a program that goes on by itself, with no input or output. Throws RunError.
void start_program(const Strings& arguments);

/// This program's own executable.
Path own_program();

/// The folder that the program was installed in. A cluster run's copy has it as LYAPSCAN_HOME.
Path program_home();

/// Where pip may have put a compiler or NVRTC: beside a wheel's package, or in the folders that the
/// Python package passes on as LYAPSCAN_PACKAGES.
std::vector<Path> package_folders();
/// Adds to those. The package calls this when it runs the engine in its own process.
void add_package_folders(const Strings& folders);

}  // namespace lyapscan
