// Permanence by the invasion graph (Hofbauer and Schreiber, Permanence via invasion graphs, 2022).
// This is a pure function of measured rates, and knows no model.
#pragma once

#include <vector>

#include "analysis/ecology/species.hpp"
#include "kernels/codes.hpp"

namespace lyapscan {

/// Result files store these codes: add to the end, never reorder.
enum class Presence { kUnknown, kPersists, kLosesSpecies, kSingular };
enum class Permanence { kUnknown, kYes, kNo };
enum class PermanenceReason {
  kUndecidedCommunity,
  kAllInvaded,
  kUninvadable,
  kRateNearZero,
  kCycle,
  kHiddenCommunity,
  kRatioDependent,
  kInvadedUnderChaos
};

const Strings& presence_names();
const Strings& permanence_names();
const Strings& permanence_reason_names();

/// A rate has a clear sign beyond this many of its errors.
constexpr double kClearErrors = 3;

/// What an orbit with all of some species present has shown.
struct CommunityEvidence {
  Presence presence = Presence::kUnknown;
  /// By species. They are NaN for a resident, and unless the community persists.
  std::vector<double> rates = {}, errors = {};
  kernel::Regime regime = kernel::Regime::kPending;
  bool has_rival = false;  ///< whether another start has found an attractor with other signs
};

struct PermanenceVerdict {
  Permanence permanent;
  PermanenceReason reason;
};

/// `communities` has an entry for every set of species, at the index of its `Community`.
PermanenceVerdict judge_permanence(const std::vector<CommunityEvidence>& communities);

}  // namespace lyapscan
