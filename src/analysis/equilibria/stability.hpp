#pragma once

#include "scan/job.hpp"

namespace lyapscan {

/// The interior equilibria of every cell of a grid of parameters: how many, where, and of which
/// type. It runs on the CPU. Throws InputError.
Job stability_job(const Study& study);

/// Throws InputError unless every axis is a parameter.
void require_parameter_axes(const Study& study, const std::string& command);

}  // namespace lyapscan
