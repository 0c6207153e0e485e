#pragma once

#include <memory>

#include "backend/engine.hpp"

namespace lyapscan {

/// The engine of a flow with a delay. Few cells need room for a long past, so all start with
/// little. One that ends as stiff runs again on the CPU with more, up to the limit. The room
/// changes no bit of a cell that fits it.
std::unique_ptr<Engine> with_growing_past(std::unique_ptr<Engine> first, const Study& study,
                                          const BackendChoice& choice);

}  // namespace lyapscan
