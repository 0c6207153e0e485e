#pragma once

#include <memory>
#include <string>

#include "backend/engine.hpp"
#include "codegen/host_compiler.hpp"

namespace lyapscan {

/// The build of the CPU's kernels with which this many cells are done soonest.
Tuning tuning_for(const Study& study, const ModelSource& model, double cells);

/// `note` is added to the description of the hardware.
std::unique_ptr<Engine> open_cpu_engine(const Study& study, const BackendChoice& choice,
                                        const std::string& note);

}  // namespace lyapscan
