// The kinds of forcing, and whether two periods are commensurate.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/math/binary.hpp"

namespace lyapscan::kernel {

// Late in the run. Forcing that is zero, or has stopped changing, is none.
enum class Forcing : int { kNone, kPeriodic, kQuasiperiodic, kIrregular };

// The least common multiple, from the convergents p/q of the continued fraction of a/b; infinite if
// it is above `most`. `rounding` is the relative error of the periods.
LYAPSCAN_COLD double common_multiple(double a, double b, double most, double rounding) {
  constexpr double kSlip = 1e-9;  // of the shorter period, in one common one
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
    if (abs(fma(ratio, q, -p)) <= fma(rounding, p, kSlip)) return q * longer;
    rest = 1 / (rest - whole);
  }
}

}  // namespace lyapscan::kernel
