// Two variables that differ by less than rounding become equal, and by symmetry stay so, even if
// their synchrony is unstable (Pikovsky and Grassberger, J. Phys. A 24, 1991). The distance to that
// invariant set is then exactly 0 and tells nothing. So such a pair is nudged apart, and the nudge
// is watched.
#pragma once

#include "kernels/classify/evidence.hpp"
#include "kernels/classify/tolerances.hpp"
#include "kernels/lifecycle/cell.hpp"
#include "kernels/lifecycle/rows.hpp"
#include "kernels/model.hpp"
#include "kernels/numbers/scalar.hpp"
#include "kernels/numbers/vector.hpp"
#include "kernels/numbers/wide.hpp"
#include "kernels/observers/outputs/state_mean.hpp"

namespace lyapscan::kernel {

// The difference between the integrals of the pair. It stays as it is while they are in synchrony.
LYAPSCAN_FN double gap_in_pair(const Cell& cell) {
  const SynchronyRows& rows = cell.record.synchrony;
  const Vector<Slot>& integral = cell.record.statistics.window.get<StateMean>().integral;
  return integral[rows.first] - rows.ratio * integral[rows.second];
}

// Runs after each block.
LYAPSCAN_COLD void test_synchrony(const Cell& cell, const Window& window) {
  SynchronyRows& rows = cell.record.synchrony;
  StoredVector& x = cell.record.orbit.state;
  if (rows.ratio != 0) {
    const double change = abs(gap_in_pair(cell) - rows.gap) / window.variables[rows.first].peak;
    rows.desynchronisation = max<double>(change, rows.desynchronisation);
  }
  // Unstable synchrony in chaos makes two directions grow.
  if (!(window.last_growth(0) > kEndEffect && window.last_growth(1) > 0)) return;
  LYAPSCAN_ROLLED for (int j = 1; j < kN; ++j) {
    LYAPSCAN_ROLLED for (int i = 0; i < j; ++i) {
      // A change of sign, or of unit by a power of two, is exact, so it keeps the symmetry.
      const Scalar first = x[i].get(), second = x[j].get();
      if (second == Scalar(0) || abs(to_wide(first).mantissa) != abs(to_wide(second).mantissa))
        continue;
      // An orbit that starts in this synchrony truly stays there.
      const double ratio = to_double(first / second);
      if (cell.input(Model::kParameters + i) == ratio * cell.input(Model::kParameters + j))
        continue;
      // The pair is in synchrony only if the equations keep its ratio.
      const State& image = cell.linearise(x.get(), cell.record.orbit.time).value;
      if (image[i] != Scalar(ratio) * image[j]) continue;
      rows.first = i;
      rows.second = j;
      rows.ratio = ratio;
      rows.gap = gap_in_pair(cell);
      x[j] = x[j].get() * Scalar(1 - (kIsDouble<Scalar> ? +kNudge : +kNudgeInSingle));
    }
  }
}

}  // namespace lyapscan::kernel
