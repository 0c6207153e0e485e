#include "io/tiling.hpp"

#include <algorithm>
#include <utility>

namespace lyapscan {
namespace {

std::size_t divide_up(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

}  // namespace

Tiling::Tiling(std::vector<std::size_t> shape, std::size_t cells)
    : shape_(std::move(shape)), cell_limit_(cells) {
  for (const std::size_t length : shape_) {
    // Pieces of equal size waste the least space at the edge.
    const std::size_t pieces = divide_up(length, std::max<std::size_t>(cells, 1));
    extent_.push_back(divide_up(length, pieces));
    size_ *= divide_up(length, extent_.back());
    cells /= length;
  }
}

Tile Tiling::operator[](std::size_t index) const {
  Tile tile;
  std::size_t stride = 1;
  for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
    const std::size_t pieces = divide_up(shape_[axis], extent_[axis]);
    tile.start.push_back(index % pieces * extent_[axis]);
    tile.extent.push_back(std::min(extent_[axis], shape_[axis] - tile.start.back()));
    tile.first += tile.start.back() * stride;
    tile.count *= tile.extent.back();
    stride *= shape_[axis];
    index /= pieces;
  }
  return tile;
}

}  // namespace lyapscan
