#include "scan/deepening_dips.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/classify/tolerances.hpp"

namespace lyapscan {

double extension_for_deepening_dips(const Study& study, const Table& results, std::size_t column) {
  const ResultRows rows = rows_of(study.model);
  if (results(rows.doubt, column) != static_cast<int>(Doubt::kDeepeningDips)) return 0;
  double depth = 1;
  for (int i = 0; i < rows.n; ++i) {
    const double ratio = results(rows.highest + i, column) / results(rows.lowest + i, column);
    if (ratio > 0) depth = std::max(depth, std::abs(std::log(ratio)));
  }
  // A part of the present depth comes from the start, and does not grow. The factor 2 allows for
  // it.
  const double factor = std::max(2 * kernel::kHeteroclinicDepth / depth, 2.0);
  return std::exp2(study.settings.doublings() + std::ceil(std::log2(factor)));
}

}  // namespace lyapscan
