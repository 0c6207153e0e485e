// The one table of what goes together. Every refusal of a combination comes from it, and so does
// docs/capabilities.md.
#pragma once

#include <string>

#include "base/errors.hpp"

namespace lyapscan {

struct Model;

/// What a study or a command may ask of a model.
enum class Feature {
  kImplicitSteps,
  kSingleMap,
  kSingleFlow,
  kMixed,
  kTargetError,
  kStarts,
  kSettling,
  kKeepAt,
  kShooting,
  kRotationNumbers,
  kBasins,
  kEquilibria,
  kEquilibriaInFull,
  kBifurcations,
  kCycleBranches,
};

bool is_available(Feature feature, const Model& model);

/// Throws InputError, with the reason, if the model cannot have the feature. `place` is where it
/// was asked for.
void require(Feature feature, const Model& model, const Place& place);
/// The same for a command, which has no place in a file.
void require(Feature feature, const Model& model);

/// The table and its reasons, as Markdown.
std::string capabilities_text();

}  // namespace lyapscan
