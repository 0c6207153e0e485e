// The codes that result files store. Add to the end, never reorder.
#pragma once

namespace lyapscan::kernel {

enum class Regime : int {
  kPending,
  kFixedPoint,
  kPeriodic,
  kQuasiperiodic,
  kChaotic,
  kHyperchaotic,
  kDiverged,
  kLeftDomain,
  kCollapsed,
  kUnstableCycle,
  kUndecided,
  kStiff,
  kChattering,
  kHeteroclinic,
  kNoisyStable,
};

// Why a cell is undecided.
enum class Doubt : int {
  kNone,
  kSettling,
  kChaosEnded,
  kWeakExponent,
  kLongCycle,
  kDeepDip,
  kNotSmooth,
  kNeutral,
  kIrregularForcing,
  kSynchrony,
  kCoarseStep,
  kLostDigits,
  kDeepeningDips,
};

// Signs of the two largest exponents.
enum class SpectrumClass : int {
  kNone,
  kNegativeNegative,
  kNegativeEqual,
  kZeroNegative,
  kZeroZero,
  kPositiveNegative,
  kPositivePositive,
  kPositiveZero,
};

}  // namespace lyapscan::kernel
