// The Scanner is public, so its header declares it. This adds the types of its inner functions.
#pragma once

#include <string>

#include "backend/backend.hpp"
#include "backend/engine.hpp"
#include "lyapscan/scanner.hpp"

namespace lyapscan {

/// Equal for two runs of a problem when they give the same bits.
std::string numerics_of(const Study& study, const BackendChoice& choice);

}  // namespace lyapscan
