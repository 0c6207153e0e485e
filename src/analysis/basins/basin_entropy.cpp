#include "analysis/basins/basin_entropy.hpp"

#include <algorithm>
#include <cmath>

namespace lyapscan {

void BasinEntropy::add(double basin) {
  rows_.front().push_back(basin);
  if (rows_.front().size() < width_) return;
  ++full_rows_;
  for (std::size_t size = kSmallestBox; size <= kLargestBox; ++size) {
    if (full_rows_ % size == 0) add_band(size);
  }
  if (rows_.size() == kLargestBox) rows_.pop_back();
  rows_.emplace_front();
}

void BasinEntropy::add_band(std::size_t size) {
  Sums& sums = sums_[size];
  std::vector<double> box;
  for (std::size_t left = 0; left + size <= width_; left += size) {
    box.clear();
    for (std::size_t k = 0; k < size * size; ++k) box.push_back(rows_[k / size][left + k % size]);
    std::ranges::sort(box);
    sums.boxes += 1;
    sums.boundary_boxes += box.front() != box.back() ? 1 : 0;
    for (auto first = box.begin(); first != box.end();) {
      const auto end = std::upper_bound(first, box.end(), *first);
      const double share = static_cast<double>(end - first) / static_cast<double>(box.size());
      sums.entropy -= share * std::log(share);
      first = end;
    }
  }
}

std::vector<double> BasinEntropy::means(bool of_boundary) const {
  std::vector<double> all;
  for (std::size_t size = kSmallestBox; size <= kLargestBox; ++size) {
    const double boxes = of_boundary ? sums_[size].boundary_boxes : sums_[size].boxes;
    all.push_back(boxes > 0 ? sums_[size].entropy / boxes : NAN);
  }
  return all;
}

}  // namespace lyapscan
