#include "model/populations.hpp"

#include <cmath>

#include "expr/probe.hpp"

namespace lyapscan {

std::vector<int> unlisted_populations(const Model& model, bool with_coincidences) {
  // The variable is not set to 0 itself, since a term such as (1 - exp(-y))/y has no value there.
  constexpr double kRare = 1e-30, kVanished = 1e-12;
  const auto size_of_equation = [&](int i, double scale, bool has_ones) {
    Probe probe(model.graph, [&](const Node& leaf) {
      if (leaf.op == Op::kParameter && has_ones) return 1.0;
      return arbitrary_value(leaf) * (leaf.op == Op::kState && leaf.index == i ? scale : 1);
    });
    return std::abs(probe[model.equations[i]]);
  };
  const auto vanishes = [&](int i, bool has_ones) {
    return size_of_equation(i, kRare, has_ones) < kVanished * size_of_equation(i, 1, has_ones);
  };
  std::vector<int> found;
  for (int i = 0; i < model.dimension(); ++i) {
    if (model.positive[i] || model.periods[i] != kNoNode) continue;
    if (vanishes(i, false) || (with_coincidences && vanishes(i, true))) found.push_back(i);
  }
  return found;
}

}  // namespace lyapscan
