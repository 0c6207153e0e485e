#pragma once

#include <memory>
#include <string>

#include "backend/engine.hpp"

namespace lyapscan {

/// `note` is added to the description of the hardware.
std::unique_ptr<Engine> open_cpu_engine(const Study& study, const BackendChoice& choice,
                                        const std::string& note);

}  // namespace lyapscan
