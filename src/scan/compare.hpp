// Whether two computations of one cell, by different arithmetic, tell the same story.
#pragma once

#include <string>
#include <vector>

#include "study/study.hpp"

namespace lyapscan {

/// The reference takes no more for a cell, since it is slow.
constexpr int kReferenceRealisations = 64;

enum class Agreement {
  kAgrees,
  kSensitive,     ///< a rounding-sized nudge changes the outcome, so the two need not agree
  kInconclusive,  ///< they name different regimes, or none, but no number contradicts the other
  kDiffers,
};

struct Comparison {
  Agreement agreement = Agreement::kAgrees;
  double severity = 0;  ///< the worst difference, in units of its tolerance
  std::string detail;
};

/// What the two columns come from.
enum class Sources {
  kKernels,    ///< both from kernels, of any version, so their regimes must be the same
  kReference,  ///< one from the reference, whose numbers count but whose regimes are rough
  kNoise,      ///< two ensembles of realisations
};

/// Compares two columns of ResultRows: tightly on cycles, and within their standard errors
/// otherwise.
Comparison compare_cells(const Study& study, const std::vector<double>& stored,
                         const std::vector<double>& other, Sources sources);

}  // namespace lyapscan
