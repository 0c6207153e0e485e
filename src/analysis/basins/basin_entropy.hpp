#pragma once

#include <cstddef>
#include <deque>
#include <vector>

namespace lyapscan {

/// The mean over square boxes of cells of -sum p log p, where p is the share of a box that lies in
/// each basin (Daza, Wagemakers, Georgeot, Guery-Odelin and Sanjuan, Sci. Rep. 6, 2016). Boxes that
/// the edge of the grid cuts are left out.
class BasinEntropy {
 public:
  static constexpr std::size_t kSmallestBox = 2, kLargestBox = 12;

  explicit BasinEntropy(std::size_t width) : width_(width) {}

  /// The basin of each cell in turn, row by row.
  void add(double basin);

  /// For each size of box: over all boxes, or over those that hold a boundary. NaN if there is
  /// none.
  [[nodiscard]] std::vector<double> means(bool of_boundary) const;

 private:
  struct Sums {
    double entropy = 0, boxes = 0, boundary_boxes = 0;
  };

  void add_band(std::size_t size);

  std::size_t width_, full_rows_ = 0;
  std::deque<std::vector<double>> rows_ = {{}};  // the latest first
  std::vector<Sums> sums_ = std::vector<Sums>(kLargestBox + 1);
};

}  // namespace lyapscan
