#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "base/files.hpp"

namespace lyapscan {

/// `working` is a text for the attribute of that name, or empty. Throws RunError.
void write_bifurcations(const Path& path, bool replace, const Study& study,
                        const Bifurcations& found, const std::string& working = "");

}  // namespace lyapscan
