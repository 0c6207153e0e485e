#pragma once

#include "backend/reference/measurement.hpp"

namespace lyapscan::reference {

/// Follows an orbit, and gives a cell's ResultRows. It names only what is plain to see: an orbit
/// that repeats, clear chaos, a smooth torus, and populations that fall steadily. All else is
/// undecided. It has none of the kernels' finer rules, and does not check them; tests/corpus does.
Values follow_and_judge(const Study& study, const Values& inputs, Orbit& orbit,
                        const OnProgress& progress);

}  // namespace lyapscan::reference
