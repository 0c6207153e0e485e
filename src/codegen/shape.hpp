// The shape of a model is all that its life cycle must know when it is compiled: the kind of
// stepper, the precision, the variables, and how many exponents, observables, forcing periods,
// draws, delays, switches and events there are. An edit of an equation or a new parameter seldom
// changes it, so a GPU finds that part in its cache.
#pragma once

#include <string>

#include "codegen/model_source.hpp"

namespace lyapscan {

/// Whether a trait belongs to the shape. The others follow from the terms of the equations.
bool is_part_of_shape(const std::string& trait);

/// A count, rounded up so that similar models have the same. That adds at most a quarter to a large
/// count.
int with_spare_room(int count);

/// The text of a `Model` that has only the shape of `model`, and runs its tapes. `members` declares
/// the traits that belong to the shape.
std::string shape_text(const ModelSource& model, const std::string& members);

}  // namespace lyapscan
