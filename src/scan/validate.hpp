#pragma once

#include <cstdint>
#include <optional>

#include "scan/compare.hpp"
#include "scan/runner.hpp"

namespace lyapscan {

struct CheckedCell {
  std::size_t cell = 0;
  Regime regime = Regime::kPending;
  /// What differs from the CPU back end; empty for the same bits.
  std::string altered;
  std::optional<Comparison> reference;

  [[nodiscard]] bool fails() const {
    return !altered.empty() || (reference && reference->agreement == Agreement::kDiffers);
  }
};

struct ValidationOptions {
  std::size_t cells = 0;            ///< recomputed on the CPU; 0 for all
  std::size_t reference_cells = 0;  ///< of those, also with the reference; 0 for all
  std::uint64_t seed = 0;
  BackendChoice backend;
};

struct Validation {
  /// False for a file from the reference back end or from other numerics, whose cells are compared
  /// with the CPU's by `compare_cells`.
  bool exact = true;
  /// CPU comparisons by regime.
  std::vector<std::size_t> recomputed;
  /// Cells that the reference saw, and the first few others that fail.
  std::vector<CheckedCell> cells;
  std::vector<std::size_t> altered;  ///< by regime
  Strings faults;                    ///< of the file as a whole

  [[nodiscard]] bool passes() const;
};

/// Recomputes a seeded sample that covers every regime in the file, and every cell whose datasets
/// contradict each other. `job` is the file's own. Throws InputError if the file is damaged.
/// The observer hears of the cells that the reference is given, which take nearly all of the time.
Validation validate(const ResultFile& file, const Job& job, const ValidationOptions& options,
                    Observer& observer);

}  // namespace lyapscan
