#pragma once

#include <memory>
#include <string>

#include "backend/engine.hpp"

namespace lyapscan {

/// `note` is added to the description of the hardware.
std::unique_ptr<Engine> open_cpu_engine(const Study& study, const BackendChoice& choice,
                                        const std::string& note);

class HostKernels;

/// An engine that shares kernels which are open already.
std::unique_ptr<Engine> cpu_engine_with(std::shared_ptr<HostKernels> kernels, const Study& study,
                                        int threads);

}  // namespace lyapscan
