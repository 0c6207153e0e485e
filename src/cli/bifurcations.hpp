#pragma once

#include "analysis/continuation/bifurcations.hpp"
#include "cli/json.hpp"

namespace lyapscan::cli {

Json conserved_json(const Study& study);

/// As `bifurcations --json` prints them.
Json bifurcations_json(const Study& study, const Bifurcations& found);

}  // namespace lyapscan::cli
