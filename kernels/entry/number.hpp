// The stepper and number types that a compilation was asked for.
#pragma once

#include "kernels/cell/cells.hpp"

#ifdef LYAPSCAN_FLOW
#include "kernels/flow/rounds.hpp"
#include "kernels/flow/walker.hpp"
#else
#include "kernels/map/rounds.hpp"
#include "kernels/map/walker.hpp"
#endif

#include "kernels/cell/review.hpp"

namespace lyapscan::kernel {

#ifdef LYAPSCAN_WIDE
template <class L>
using Number = Wide<L>;
#else
template <class L>
using Number = L;
#endif

using Scalar = Number<LYAPSCAN_REAL>;

// Whether a launch of a hot loop concerns this cell.
LYAPSCAN_INLINE bool takes_part(const Launch& launch, int column) {
  const Round& round = launch.round;
  return launch.status[column] == (round.resumed != 0             ? kBusy
                                   : round.phase == Phase::kProbe ? kProbing
                                                                  : kRunning);
}

}  // namespace lyapscan::kernel
