#pragma once

#include <vector>
#include "backend/reference/stepper.hpp"
#include "kernels/classify/forcing.hpp"

namespace lyapscan::reference {

using kernel::Forcing;

struct ForcingFound {
  Forcing kind = Forcing::kNone;
  double period = 0;
};

/// By experiment: `orbit` goes on for a while, and the equations at each of its steps are compared
/// with those a trial period later. Its steps fall within any pulse.
ForcingFound find_forcing(const Study& study, Stepper<double> orbit);

}  // namespace lyapscan::reference
