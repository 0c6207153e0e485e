#pragma once

#include <memory>
#include <string>

#include "backend/backend.hpp"
#include "backend/engine.hpp"

namespace lyapscan {

/// A model's compiled kernels and its devices, for as long as they are needed. It runs any cells
/// under any settings, with no file. Copies share the kernels, and any number of threads may use
/// one at once.
class Scanner {
 public:
  /// Compiles the study's model, in its precision and with its method, if need be. "auto" takes the
  /// usable GPUs or the CPU, whichever should be quicker, and says why in Info::hardware; any other
  /// choice that cannot run throws RunError.
  Scanner(const Study& study, const BackendChoice& choice);

  /// A column of ResultRows for each column of parameters and initial values. Its bits depend on
  /// that column and on `settings` alone. If `progress` throws, the work stops within a launch, the
  /// exception is passed on, and the scanner stays usable. Throws RunError, or InputError if the
  /// precision or method is not the scanner's. A scanner for mixed precision also serves double.
  [[nodiscard]] Table run(const Settings& settings, const Table& inputs,
                          const OnProgress& progress = {}) const;

  /// The same a batch at a time, for a caller with threads of its own. It may outlive the scanner.
  [[nodiscard]] std::unique_ptr<Backend> backend(const Settings& settings) const;

 private:
  std::shared_ptr<Engine> engine_;
  ResultRows rows_;
  int resolvable_;
  bool has_all_exponents_, single_, mixed_, adaptive_, taylor_;
};

/// Equal for two runs of a problem when they give the same bits.
std::string numerics_of(const Study& study, const BackendChoice& choice);

}  // namespace lyapscan
