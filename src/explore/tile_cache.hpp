#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/table.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// Cells that were computed together. They are known by their values on the two axes, so they serve
/// any later grid that has those values.
struct CachedTile {
  std::string problem;  ///< from `plane_problem`
  std::vector<double> x, y;
  Table results;
};

/// Equal for two studies that differ only in the ranges and points of their axes.
std::string plane_problem(Study study);

/// The tiles that were used last, up to a size. Safe on any thread.
class TileCache {
 public:
  using Entry = std::shared_ptr<const CachedTile>;

  explicit TileCache(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  void add(CachedTile tile);
  /// Oldest first.
  [[nodiscard]] std::vector<Entry> tiles_of(const std::string& problem) const;
  /// Makes a tile the last to be dropped.
  void renew(const Entry& tile);

  [[nodiscard]] std::size_t bytes() const;
  [[nodiscard]] std::size_t most_bytes() const { return most_bytes_; }

 private:
  std::size_t most_bytes_, bytes_ = 0;
  std::list<Entry> tiles_;
  mutable std::mutex mutex_;
};

}  // namespace lyapscan
