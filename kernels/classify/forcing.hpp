// The kinds of forcing, and whether two periods are commensurate.
#pragma once

#include "kernels/classify/tolerances.hpp"
#include "kernels/numbers/binary.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// How the equations depend on time late in the run. Forcing that is zero, or has stopped changing,
// counts as none.
enum class Forcing : int { kNone, kPeriodic, kQuasiperiodic, kIrregular };

// The least common multiple, from the convergents p/q of the continued fraction of a/b; infinite if
// it is above `most`. `rounding` is the relative error of the periods.
LYAPSCAN_COLD double common_multiple(double a, double b, double most, double rounding) {
  const double longer = max(a, b), ratio = longer / min(a, b);
  double rest = ratio;
  double p = 1, q = 0, p_before = 0, q_before = 1;
  for (;;) {
    const double whole = floor(rest);
    const double p_next = fma(whole, p, p_before), q_next = fma(whole, q, q_before);
    p_before = p;
    q_before = q;
    p = p_next;
    q = q_next;
    if (!(q * longer <= most)) return infinity<double>();
    if (abs(fma(ratio, q, -p)) <= fma(rounding, p, +kSlip)) return q * longer;
    rest = 1 / (rest - whole);
  }
}

// The common period of all of a cell's waves, and in a map of its steps too. It is 0 if there is no
// wave, and infinite if they have none. A flow's common period may hold up to 128 of its longest
// waves.
template <Length N>
LYAPSCAN_COLD double common_period(const List<double, N>& periods, bool flow, int max_period,
                                   bool single) {
  const double most = flow ? 128 : max(max_period, 1024);
  const double rounding = single ? 3e-7 : 4e-15;
  double common = flow ? 0 : 1, longest = common;
  LYAPSCAN_ROLLED for (int k = 0; k < N; ++k) longest = max(periods[k], longest);
  LYAPSCAN_ROLLED for (int k = 0; k < N; ++k) {
    if (periods[k] == 0) continue;
    common =
        common == 0 ? periods[k] : common_multiple(common, periods[k], most * longest, rounding);
    if (!flow && is_finite(common)) common = floor(common + 0.5);
  }
  return !flow && common == 1 ? 0 : common;
}

}  // namespace lyapscan::kernel
