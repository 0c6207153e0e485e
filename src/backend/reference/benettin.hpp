#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "backend/backend.hpp"

namespace lyapscan::reference {

using Values = std::vector<double>;

/// What one block of the measured window showed, by variable or by exponent.
struct Block {
  Values growth;            ///< logarithmic, of each tangent direction
  Values relative_growth;   ///< the same with populations measured relative to their size
  Values low, high, level;  ///< `level` is the logarithm of the greatest size
  Values log_end;           ///< the logarithm of the last size
};

struct Record {
  std::optional<Regime> failure;
  std::vector<Block> blocks;
  Values mean, last, peak;
  Values observed;                 ///< as Observations::summary
  std::vector<Values> samples;     ///< evenly spaced, from the start of the window's second half
  std::vector<Values> recoveries;  ///< the times at which each variable came up from a dip
  std::deque<Values> kept;
  double steps = 0;
};

/// Follows one cell to the end, with a QR decomposition at every step. If a double underflows or
/// overflows on the way, it starts again with extended numbers.
Record follow_orbit(const Study& study, const Values& inputs, const OnProgress& progress);

}  // namespace lyapscan::reference
