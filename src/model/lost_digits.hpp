// Some cancellations cannot be rewritten: y - log(1 + y) for a rare y, 1 - tanh(y) for a large one,
// or b - c*exp(-y) where b happens to equal c. A model that has one gets a further formula, which
// tells when a population's equation has lost its digits to it. Its cell is then left undecided.
#pragma once

#include <optional>

#include "model/model.hpp"

namespace lyapscan {

/// A formula, added to `target`, that is not 0 where fewer than about seven digits of a
/// population's equation are right (three in single precision). Empty if the model has no such
/// cancellation, as most have not. `model` should come from without_cancellation.
std::optional<NodeId> test_for_lost_digits(const Model& model, bool single, Graph& target);

}  // namespace lyapscan
