#include "model/capabilities.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "base/limits.hpp"
#include "model/model.hpp"

namespace lyapscan {
namespace {

// A model that is of none of these kinds can have every feature.
constexpr std::size_t kModelKinds = 3;

std::array<std::string, kModelKinds> names_of_kinds() {
  return {"a delay", fmt::format("more than {} variables", limits::kDenseVariables),
          "noise or an extinction threshold"};
}

std::array<bool, kModelKinds> kinds_of(const Model& model) {
  return {model.delays.count() > 0, model.dimension() > limits::kDenseVariables,
          model.noise.counts()};
}

// Each reason completes the sentence "This is not available, because".
constexpr const char* kIsAvailable = nullptr;
constexpr const char* kMatrixOfPast =
    "it needs the derivative of the whole past, which is too large a matrix";
constexpr const char* kLargeMatrix =
    "it needs the Jacobian as a matrix, whose cost grows as the cube of its size";
constexpr const char* kNoAttractor =
    "a random orbit has no attractor to settle on. A scan over initial values gives the chance of "
    "extinction from each start";
constexpr const char* kNeverRepeats = "a random orbit never repeats";
constexpr const char* kNoPhase =
    "no plane of two variables can be trusted to show how so large a state turns";
constexpr const char* kMustClose =
    "its cycles are recognised by coming back to the same state, and an orbit with only seven "
    "digits soon does that even in chaos";
constexpr const char* kShortSteps =
    "its time and its chance of extinction are sums over very many short steps, whose terms would "
    "be lost in seven digits";
constexpr const char* kUnconfirmed =
    "its cycles are recognised from the orbit itself, which must then keep all its digits. Other "
    "models confirm theirs by Newton's method";
constexpr const char* kNeverExact =
    "a random orbit has no cycle or torus to confirm in double precision. A map with noise can run "
    "in single precision throughout";
constexpr const char* kWholeRun =
    "a chance of extinction is that of the whole run, and the number of realisations sets the "
    "error";
constexpr const char* kNoPhaseSpace =
    "its state is its whole past, so it has no phase plane to draw and no Jacobian for the test of "
    "controllability";

struct Capability {
  Feature feature;
  const char* name;
  std::array<const char*, kModelKinds> why_not;
};

// clang-format off
constexpr std::array kCapabilities = std::to_array<Capability>({
    //                                                                a delay         many variables noise
    {Feature::kImplicitSteps,    "implicit stepping",                {kMatrixOfPast,  kLargeMatrix,  kIsAvailable}},
    {Feature::kSingleMap,        "single precision for a map",       {kMustClose,     kMustClose,    kIsAvailable}},
    {Feature::kSingleFlow,       "single precision for a flow",      {kMustClose,     kMustClose,    kShortSteps}},
    {Feature::kMixed,            "mixed precision",                  {kUnconfirmed,   kUnconfirmed,  kNeverExact}},
    {Feature::kTargetError,      "target_error",                     {kIsAvailable,   kIsAvailable,  kWholeRun}},
    {Feature::kStarts,           "starts",                           {kIsAvailable,   kIsAvailable,  kNoAttractor}},
    {Feature::kSettling,         "settle",                           {kIsAvailable,   kIsAvailable,  kNeverRepeats}},
    {Feature::kKeepAt,           "keep_at",                          {kIsAvailable,   kIsAvailable,  kNeverRepeats}},
    {Feature::kShooting,         "Newton's method for cycles",       {kMatrixOfPast,  kLargeMatrix,  kNeverRepeats}},
    {Feature::kRotationNumbers,  "a rotation number",                {kNoPhase,       kNoPhase,      kNeverRepeats}},
    {Feature::kBasins,           "basins",                           {kIsAvailable,   kIsAvailable,  kNoAttractor}},
    {Feature::kEquilibria,       "finding equilibria",               {kIsAvailable,   kLargeMatrix,  kIsAvailable}},
    {Feature::kEquilibriaInFull, "a figure or the control of equilibria",
                                                                     {kNoPhaseSpace,  kLargeMatrix,  kIsAvailable}},
    {Feature::kBifurcations,     "following bifurcations",           {kIsAvailable,   kLargeMatrix,  kIsAvailable}},
    {Feature::kCycleBranches,    "following cycles",                 {kMatrixOfPast,  kLargeMatrix,  kIsAvailable}},
});
// clang-format on

std::optional<std::string> refusal_of(Feature feature, const Model& model) {
  const Capability& row = *std::ranges::find(kCapabilities, feature, &Capability::feature);
  for (std::size_t kind = 0; kind < kModelKinds; ++kind) {
    if (!kinds_of(model)[kind] || row.why_not[kind] == kIsAvailable) continue;
    return fmt::format("{} is not available with {}, because {}", row.name, names_of_kinds()[kind],
                       row.why_not[kind]);
  }
  return std::nullopt;
}

}  // namespace

bool is_available(Feature feature, const Model& model) { return !refusal_of(feature, model); }

void require(Feature feature, const Model& model, const Place& place) {
  if (const auto refusal = refusal_of(feature, model)) reject(place, "{}", *refusal);
}

void require(Feature feature, const Model& model) {
  if (const auto refusal = refusal_of(feature, model)) reject("{}", *refusal);
}

std::string capabilities_text() {
  std::string table = "| |", notes;
  for (const std::string& kind : names_of_kinds()) table += fmt::format(" With {} |", kind);
  table += "\n|---|---|---|---|\n";
  Strings reasons;
  for (const Capability& row : kCapabilities) {
    table += fmt::format("| {} |", row.name);
    for (const char* reason : row.why_not) {
      if (reason != kIsAvailable && !index_of(reasons, reason)) {
        reasons.emplace_back(reason);
        notes += fmt::format("{}. Because {}.\n", reasons.size(), reason);
      }
      table += reason == kIsAvailable ? " yes |"
                                      : fmt::format(" no ({}) |", *index_of(reasons, reason) + 1);
    }
    table += "\n";
  }
  return table + "\n" + notes;
}

}  // namespace lyapscan
