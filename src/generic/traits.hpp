// Reads the model's sizes and tapes from its description, while the generic build is being loaded.
// Each model loads a copy of the build, so they can be plain constants. So can all that kernels/
// derives from them, since constants get their values in the order of the source.
#pragma once

#include "codegen/taylor_orders.hpp"
#include "generic/description.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// It is volatile because its bytes change between compiling and loading.
static const volatile generic::Binding binding = {LYAPSCAN_BINDING_MARK, nullptr};

// The entry of that name, or one of zeros if the model has none.
template <class Entry>
LYAPSCAN_CALLED Entry entry_named(const char* name, const Entry* entries, int count) {
  for (int k = 0; k < count; ++k) {
    if (__builtin_strcmp(entries[k].name, name) == 0) return entries[k];
  }
  return {};
}

LYAPSCAN_CALLED U64 trait_named(const char* name) {
  return entry_named(name, binding.description->traits, binding.description->trait_count).value;
}

namespace tapes {

LYAPSCAN_CALLED generic::Tape named(const char* name) {
  return entry_named(name, binding.description->tapes, binding.description->tape_count);
}

#define LYAPSCAN_TAPE(name) const generic::Tape name = named(#name);
// clang-format off
LYAPSCAN_TAPE(prepare) LYAPSCAN_TAPE(forcing) LYAPSCAN_TAPE(evaluate) LYAPSCAN_TAPE(linearise)
LYAPSCAN_TAPE(push) LYAPSCAN_TAPE(push_normal) LYAPSCAN_TAPE(volume) LYAPSCAN_TAPE(expand)
LYAPSCAN_TAPE(wrap) LYAPSCAN_TAPE(centre) LYAPSCAN_TAPE(turns) LYAPSCAN_TAPE(observe)
LYAPSCAN_TAPE(delays) LYAPSCAN_TAPE(jump) LYAPSCAN_TAPE(time_to_switch) LYAPSCAN_TAPE(history)
LYAPSCAN_TAPE(variances) LYAPSCAN_TAPE(thresholds) LYAPSCAN_TAPE(time_derivative)
LYAPSCAN_TAPE(inverse_step_bound) LYAPSCAN_TAPE(inverse_step_bound_at_fronts)
LYAPSCAN_TAPE(guards) LYAPSCAN_TAPE(gradient) LYAPSCAN_TAPE(cross) LYAPSCAN_TAPE(settle)
LYAPSCAN_TAPE(resettle) LYAPSCAN_TAPE(triggers) LYAPSCAN_TAPE(reset) LYAPSCAN_TAPE(project)
LYAPSCAN_TAPE(series) LYAPSCAN_TAPE(linear_series) LYAPSCAN_TAPE(vector_series)
LYAPSCAN_TAPE(normal_series) LYAPSCAN_TAPE(volume_series)
// clang-format on
#undef LYAPSCAN_TAPE

}  // namespace tapes

// The members of a Model whose values come with the description.
// clang-format off
#define LYAPSCAN_READ_TRAITS(each)                                                                \
  each(int, kDimension) each(int, kParameters) each(int, kConstants) each(int, kReserved)         \
  each(int, kEntries) each(int, kOperations) each(int, kLiteralRange) each(int, kPeriods)         \
  each(int, kObservables) each(int, kExponents) each(int, kDirections) each(int, kPopulations)    \
  each(int, kAngles) each(bool, kForced) each(bool, kWatchesDigits) each(bool, kHasVolume)        \
  each(int, kDelays) each(int, kHistory) each(int, kDraws) each(int, kUniformDraws)               \
  each(bool, kReachesZero) each(int, kThresholds) each(bool, kDelaysVary) each(bool, kBoundsStep)   \
  each(bool, kHasFronts) each(int, kModes) each(int, kSlidingModes) each(int, kGuards)            \
  each(int, kEvents) each(int, kTerms) each(int, kReadings) each(int, kPlaces)                    \
  each(int, kConstantRoom)
// clang-format on

// cmake/generic.cmake gives each build one of these as LYAPSCAN_STEPPER.
enum class StepperKind {
  kMap,
  kTaylor,
  kAdaptive,
  kEven,
  kNoisyMap,
  kNoisyFlow,
  kMatrixFreeMap,
  kMatrixFreeFlow,
  kNoisyMatrixFreeMap,
  kNoisyMatrixFreeFlow,
};

struct ModelTraits {
  using Real = LYAPSCAN_REAL;
  static constexpr bool kMixed = kIsDouble<Real>;
  static constexpr StepperKind kKind = StepperKind::LYAPSCAN_STEPPER;
  static constexpr bool kAdaptive =
      kKind == StepperKind::kTaylor || kKind == StepperKind::kAdaptive;
  static constexpr bool kFlow = kAdaptive || kKind == StepperKind::kEven;
  static constexpr bool kNoisy = kKind == StepperKind::kNoisyMap ||
                                 kKind == StepperKind::kNoisyFlow ||
                                 kKind >= StepperKind::kNoisyMatrixFreeMap;
  static constexpr bool kMatrixFree = kKind >= StepperKind::kMatrixFreeMap;
  static constexpr bool kContinuous = kKind == StepperKind::kNoisyFlow ||
                                      kKind == StepperKind::kMatrixFreeFlow ||
                                      kKind == StepperKind::kNoisyMatrixFreeFlow;
  static constexpr int kOrder = kKind == StepperKind::kTaylor ? lyapscan::kTaylorOrder : 0;
  static constexpr int kTangentOrder = lyapscan::kTangentOrder;

#define LYAPSCAN_DECLARE(type, name) static const type name;
  LYAPSCAN_READ_TRAITS(LYAPSCAN_DECLARE)
#undef LYAPSCAN_DECLARE
  // The lengths of some of the lists that the functions return.
  static const int kForcingValues, kGuardValues, kTangentTerms, kDelayValues, kGradientValues,
      kJumpValues;

  static LYAPSCAN_INLINE bool is_population(int i) {
    return (kVariables[i] & generic::kIsPopulation) != 0;
  }
  static LYAPSCAN_INLINE bool is_angle(int i) { return (kVariables[i] & generic::kIsAngle) != 0; }
  static LYAPSCAN_INLINE bool has_threshold(int i) {
    return (kVariables[i] & generic::kHasThreshold) != 0;
  }
  static LYAPSCAN_INLINE bool is_geometric(int i) {
    return (kVariables[i] & generic::kIsGeometric) != 0;
  }
  static LYAPSCAN_INLINE int place_of_term(int j) { return kVariables[kDimension + j]; }
  static LYAPSCAN_INLINE int variable_at_place(int p) {
    return kVariables[kDimension + kDelays + p];
  }

 private:
  static const unsigned char* const kVariables;
};

#define LYAPSCAN_DEFINE(type, name) const type ModelTraits::name = type(trait_named(#name));
LYAPSCAN_READ_TRAITS(LYAPSCAN_DEFINE)
#undef LYAPSCAN_DEFINE
const int ModelTraits::kForcingValues = 3 + kPeriods;
const int ModelTraits::kGuardValues = 2 * kGuards;
const int ModelTraits::kTangentTerms = kTangentOrder * kDimension;
const int ModelTraits::kDelayValues = 2 * kDelays;
const int ModelTraits::kGradientValues = kDimension + kDelays;
const int ModelTraits::kJumpValues = 2 * kDimension;
const unsigned char* const ModelTraits::kVariables = binding.description->variables;

}  // namespace lyapscan::kernel
