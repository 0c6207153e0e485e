#pragma once

#include "scan/job.hpp"

namespace lyapscan {

/// A scan over initial states, completed by telling its attractors apart and labelling each cell.
/// Attractors are numbered by regime, period and mean, so the numbers do not depend on the grid or
/// on where the cells ran. `labeller` is the back end for the few orbits that this needs.
Job basins_job(const Study& study, const BackendChoice& labeller = {});

}  // namespace lyapscan
