// The verdict on an orbit whose variables dip ever deeper. Near an attracting heteroclinic cycle
// each stay at a saddle is a fixed factor longer than the last, so the logarithmic depth of the
// dips grows in proportion to time (May and Leonard, SIAM J. Appl. Math. 29, 1975). On the way to a
// limit cycle it grows no faster than the square root.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace lyapscan::kernel {

// Depths are logarithms, below a variable's peak. From this one on, the variable's square is lost
// in rounding, so deeper dips bring nothing new.
constexpr double kDeepDip = 20;

// The bottom of a deep dip that was seen whole. The depth is 0 for none.
struct Dip {
  double depth, time;
};

// Of one variable, which is then no evidence beside the shallower dips of another.
LYAPSCAN_FN bool dips_stay_level(const Dip& first, const Dip& latest) {
  const double ratio = latest.time / first.time;
  return ratio >= 2 && latest.depth < first.depth * sqrt(ratio);
}

// Two variables may dip to unlike depths on one limit cycle, so between them only dips that no such
// cycle has will do.
LYAPSCAN_FN bool dips_grow_with_time(const Dip& first, const Dip& latest, bool of_one_variable) {
  const double ratio = latest.time / first.time, root = sqrt(ratio);
  return first.depth > 0 && latest.depth > (of_one_variable ? 3 : 50) * kDeepDip && ratio >= 3 &&
         latest.depth > first.depth * root * sqrt(root);  // between the root and proportion
}

}  // namespace lyapscan::kernel
