// What the classifier says of a cell.
#pragma once

#include "kernels/classify/series.hpp"
#include "kernels/codes.hpp"
#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

struct Verdict {
  Regime regime;
  Doubt doubt = Doubt::kNone;  // why the regime is undecided
};

// The regime of an orbit whose largest exponent is positive.
LYAPSCAN_FN Regime kind_of_chaos(Sign second) {
  return second == Sign::kPositive ? Regime::kHyperchaotic : Regime::kChaotic;
}

}  // namespace lyapscan::kernel
