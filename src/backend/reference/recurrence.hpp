// What the reference takes as evidence of a torus or a heteroclinic cycle. The kernels use weighted
// averages and the depths of dips; this uses the times at which an orbit repeats itself.
#pragma once

#include <vector>

#include "backend/reference/benettin.hpp"

namespace lyapscan::reference {

/// Bohr's test: after some shift in time, all of the samples repeat to a share of their range. No
/// shift does that on a strange attractor. `periods` are those of the angles.
bool is_almost_periodic(const std::vector<Values>& samples, const Values& periods,
                        const std::vector<int>& ignored, bool flow);

/// Whether a variable comes back from its dips at intervals that grow by a factor.
bool returns_ever_later(const std::vector<Values>& recoveries, double end);

/// Whether a variable's last intervals each grew, so that the orbit is on no cycle yet.
bool is_slowing(const std::vector<Values>& recoveries);

}  // namespace lyapscan::reference
