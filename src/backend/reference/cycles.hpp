#pragma once

#include <optional>

#include "backend/reference/benettin.hpp"

namespace lyapscan::reference {

struct Cycle {
  int period;  ///< 0 for a flow's equilibrium
  double duration;
  Values exponents;
  bool repels;
  Values mean, low, high;
};

/// The cycle that the orbit ends on or is closing in on, if there is one. `start` is the final
/// state with dying variables set to zero; `measured` are the exponents of the last part of the
/// window.
std::optional<Cycle> find_cycle(const Study& study, const Values& inputs, const Values& start,
                                const Values& units, const Values& measured);

}  // namespace lyapscan::reference
