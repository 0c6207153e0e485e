#pragma once

#include <functional>
#include <memory>

#include "backend/engine.hpp"

namespace lyapscan {

using OpenEngine = std::function<std::unique_ptr<Engine>(const Study&, const BackendChoice&)>;

/// Runs a model with noise or extinction thresholds. The realisations of a cell go to one engine,
/// in batches, and cells whose noise has no strength to another, which is opened when first needed.
std::unique_ptr<Engine> open_noise_engine(const Study& study, const BackendChoice& choice,
                                          OpenEngine open);

}  // namespace lyapscan
