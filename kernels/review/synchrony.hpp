// Two variables that differ by less than rounding become equal, and by symmetry stay so, even if
// their synchrony is unstable (Pikovsky and Grassberger, J. Phys. A 24, 1991). Such a pair is
// nudged apart, and if the nudge grows the window is not that of one attractor.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/linear/vector.hpp"
#include "kernels/math/wide.hpp"
#include "kernels/model.hpp"
#include "kernels/outputs/state_mean.hpp"
#include "kernels/review/cell.hpp"
#include "kernels/review/rows.hpp"

namespace lyapscan::kernel {

// It stays as it is while the two are equal or opposite.
LYAPSCAN_FN double gap_in_pair(const Cell& cell) {
  const SynchronyRows& rows = cell.record.synchrony;
  const Vector<Slot>& integral = cell.record.statistics.window.get<StateMean>().integral;
  return integral[rows.first] - rows.sign * integral[rows.second];
}

// After a block. Unstable synchrony in chaos makes two directions grow.
LYAPSCAN_COLD void test_synchrony(const Cell& cell, bool two_directions_grew) {
  constexpr double kNudge = kIsDouble<Scalar> ? 0x1p-44 : 0x1p-20;
  constexpr double kApart = 1e-2;  // of a variable's peak, summed over time
  SynchronyRows& rows = cell.record.synchrony;
  StoredVector& x = cell.record.orbit.state;
  if (rows.sign != 0) {
    const double peak = to_double(cell.record.units.peak[rows.first].get());
    rows.broke = rows.broke || abs(gap_in_pair(cell) - rows.gap) > kApart * peak;
  }
  LYAPSCAN_ROLLED for (int j = 1; two_directions_grew && j < kN; ++j) {
    LYAPSCAN_ROLLED for (int i = 0; i < j; ++i) {
      // An orbit that starts in synchrony truly stays there.
      if (abs(x[i].get()) != abs(x[j].get()) || x[j].get() == Scalar(0) ||
          abs(cell.input(Model::kParameters + i)) == abs(cell.input(Model::kParameters + j)))
        continue;
      rows.first = i;
      rows.second = j;
      rows.sign = x[i].get() == x[j].get() ? 1 : -1;
      rows.gap = gap_in_pair(cell);
      x[j] = x[j].get() * Scalar(1 - kNudge);
    }
  }
}

}  // namespace lyapscan::kernel
