// Load a study, run it, read the result. Link the CMake target lyapscan::lyapscan.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "lyapscan/errors.hpp"
#include "lyapscan/scanner.hpp"

namespace lyapscan {

/// A result file, open for reading. Every call throws InputError if the file is not a whole result
/// or lacks what is asked for. Safe to use from several threads.
class Result {
 public:
  explicit Result(const std::filesystem::path& path);

  [[nodiscard]] std::vector<std::string> datasets() const;
  /// Slowest first, so axes v, r give {r, v}.
  [[nodiscard]] std::vector<std::size_t> shape(const std::string& dataset) const;
  /// All values of a dataset or axis, in row-major order. Codes and counts come as doubles too.
  [[nodiscard]] std::vector<double> read(const std::string& dataset) const;
  /// The names of the codes 0, 1, ... of a dataset such as "regime".
  [[nodiscard]] std::vector<std::string> meanings(const std::string& dataset) const;
  /// A text attribute such as "study"; empty if there is none.
  [[nodiscard]] std::string attribute(const std::string& name) const;

 private:
  struct Impl;
  std::shared_ptr<const Impl> impl_;
};

/// Scans a study (a path or a shipped name) into `output`, which appears whole or not at all. The
/// bits depend on the problem alone, and a call that was stopped carries on where it left off.
/// Throws InputError or RunError.
Result scan(const std::string& study, const std::filesystem::path& output,
            const ScanOptions& options = {});

}  // namespace lyapscan
