#pragma once

#include "backend/backend.hpp"
#include "io/schema.hpp"

namespace lyapscan {

/// Runs two back ends on the same cells. The rows of the second come after those of the first.
std::unique_ptr<Backend> stacked(std::unique_ptr<Backend> first, std::unique_ptr<Backend> second);

/// The datasets of such a pair.
Schema stacked(Schema first, const Schema& second);

}  // namespace lyapscan
