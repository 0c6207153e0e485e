#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

// (1 - u^2)^8, for u from -1 to 1. Averages then converge as the ninth power of their length, and
// it costs four operations where exp(-1/(1 - u^2)) would cost thirty.
template <class L>
LYAPSCAN_INLINE L birkhoff_weight(const L& u) {
  const L first = fma(-u, u, L(1)), second = first * first, fourth = second * second;
  return fourth * fourth;
}

}  // namespace lyapscan::kernel
