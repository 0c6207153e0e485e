// Rules for the integral of f from 0 to 1, as the sum of weight f(place) over their nodes.
#pragma once

#include "kernels/numbers/scalar.hpp"

namespace lyapscan::kernel {

struct QuadratureNode {
  double place, weight;
};

// Node 0 to kPanels, which is even.
template <int kPanels>
LYAPSCAN_INLINE QuadratureNode simpson_node(int k) {
  const double share = k % 2 == 1 ? 4 : k % kPanels == 0 ? 1 : 2;
  return {k * (1.0 / kPanels), share * (1.0 / (3 * kPanels))};
}

// The zeros of Legendre's sixth polynomial lie in pairs, one on each `side` (-1 or 1) of the
// middle. The rule is exact to degree 11.
constexpr int kGaussPairs = 3;

LYAPSCAN_INLINE QuadratureNode gauss_node(int pair, int side) {
  const auto node = [&](double zero, double weight) {
    return QuadratureNode{(1 + side * zero) / 2, weight / 2};
  };
  return pair == 0   ? node(0.2386191860831969, 0.46791393457269104)
         : pair == 1 ? node(0.6612093864662645, 0.3607615730481386)
                     : node(0.932469514203152, 0.17132449237917036);
}

}  // namespace lyapscan::kernel
