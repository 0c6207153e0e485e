#include "analysis/basins/cloud.hpp"

#include <bit>
#include <cmath>

#include "base/random.hpp"

namespace lyapscan {

Cloud::Cloud(std::span<const double> points, std::vector<double> extents)
    : extents_(std::move(extents)) {
  // The boxes are fine enough when half of the orbit only just predicts the other half.
  constexpr int kFinest = 256;
  constexpr double kPredicted = 0.98;
  const std::size_t half = points.size() / extents_.size() / 2 * extents_.size();
  for (int divisions = kFinest; divisions > 0; divisions /= 2) {
    divisions_ = divisions;
    boxes_.clear();
    add(points.first(half));
    if (covers(points.subspan(half)) >= kPredicted) break;
  }
  add(points.subspan(half));
}

std::uint64_t Cloud::box_of(const double* point) const {
  // Off centre, so that a variable at exactly zero is not on the boundary of a box.
  constexpr double kOffset = 0.382;
  std::uint64_t key = 0;
  for (std::size_t i = 0; i < extents_.size(); ++i) {
    key = mix(key, std::bit_cast<std::uint64_t>(
                       std::floor(point[i] / extents_[i] * divisions_ + kOffset)));
  }
  return key;
}

void Cloud::add(std::span<const double> points) {
  for (std::size_t at = 0; at < points.size(); at += extents_.size())
    boxes_.insert(box_of(&points[at]));
}

double Cloud::covers(std::span<const double> points) const {
  std::size_t hits = 0;
  for (std::size_t at = 0; at < points.size(); at += extents_.size())
    hits += boxes_.count(box_of(&points[at]));
  return static_cast<double>(hits * extents_.size()) / static_cast<double>(points.size());
}

}  // namespace lyapscan
