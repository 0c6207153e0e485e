#pragma once

#include "codegen/model_source.hpp"

namespace lyapscan {

/// The `struct Model` of a model with delays or many variables. Its tangent step is the equations'
/// own derivative along a vector, so it costs a few times what they do, however full their Jacobian
/// is. Throws InputError if a cell would need too much memory.
ModelSource generate_matrix_free_model(const Model& model, const Settings& settings);

}  // namespace lyapscan
