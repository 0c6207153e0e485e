#pragma once

#include "backend/backend.hpp"
#include "codegen/isa.hpp"

namespace lyapscan {

/// `note` is added to the description of the hardware.
std::unique_ptr<Backend> open_cpu_backend(const Study& study, const Isa& isa, int threads,
                                          const std::string& note = "");

}  // namespace lyapscan
