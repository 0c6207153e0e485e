#pragma once

#include "codegen/model_source.hpp"
#include "model/noisy_step.hpp"

namespace lyapscan {

/// For a model with delays or many variables. `noise` is its step, if it is followed with noise.
/// Throws InputError if its past does not fit a cell's memory.
ModelSource generate_matrix_free_model(const Model& model, const Settings& settings,
                                       const NoisyStep* noise);

/// The most points or steps of its past that a cell has room for.
int most_history_points(const Model& model);

}  // namespace lyapscan
