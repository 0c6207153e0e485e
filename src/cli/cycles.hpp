#pragma once

#include "analysis/equilibria/map_cycles.hpp"
#include "cli/json.hpp"

namespace lyapscan::cli {

Json cycle_json(const Model& model, const MapCycle& cycle);

}  // namespace lyapscan::cli
