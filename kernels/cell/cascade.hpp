// At the end of a period-doubling cascade the exponent is zero, as on a curve or torus. The
// stepper's `Walker` is defined before this header.
#pragma once

#include "kernels/cell/history.hpp"
#include "kernels/cell/newton.hpp"

namespace lyapscan::kernel {

// An orbit that returns along a curve brings its tangent back pointing the same way. In a cascade
// it is folded over, in at least one of any two laps. The exponents must have been reported.
template <class T>
LYAPSCAN_COLD bool ends_cascade(const Cells<T>& one) {
  constexpr int kLaps = Model::kFlow ? 4 : 2;
  // A flow's probe sees only a few doublings; a map is spared the walk for three lags in four.
  constexpr int kDoubled = Model::kFlow ? 1 : 4;
  constexpr int kAcross = Model::kFlow ? 2 : 1;  // the first exponent across the curve
  constexpr double kFlattened = -5;  // a lap contracts this much, so its trace is one multiplier
  constexpr double kGap = 0.1, kHalfGap = 0.01;  // the widest returns that count
  const Plan& plan = one.launch.plan;
  Aside<Search<T>> search = aside<Search<T>>();
  const int& lag = search.lag = int(one[0][kWork.lag]);
  search.time = plan.transient + plan.duration;
  const bool conservative = kAcross < kN && !(one[0].result(kResult.spectrum + kAcross) <
                                              -kSignificance * one[0].result(kResult.error));
  if (lag == 0 || lag % kDoubled != 0 || conservative || !set_out(one, lag, search.time))
    return false;

  one.store(kWork.cycle, one.vector(Model::kFlow ? kWork.section : kWork.state));
  // Next to a doubling only half a lap shows the fold, so that comes first.
  LYAPSCAN_ROLLED for (int lap = lag % 2; lap <= kLaps; ++lap) {
    const Aside<Walker<T>> walker = run_lap(one, search, lap == 0 ? lag / 2 : lag, kWork.cycle);
    const double contraction =
        kAcross < kN ? one[0].result(kResult.spectrum + kAcross) * (walker.time - search.time)
                     : kFlattened;
    if (walker.failed) return false;
    T trace = T(0);
    LYAPSCAN_UNROLL for (int i = 0; i < kN; ++i) trace = trace + search.slope[i][i];
    const double gap = distance_to(one, walker.x, kWork.cycle);
    if (trace < T(0) && gap <= (lap == 0 ? kHalfGap : kGap) && contraction <= kFlattened)
      return true;
    one.store(kWork.cycle, walker.x);
    search.time = walker.time;
  }
  return false;
}

}  // namespace lyapscan::kernel
