#pragma once

#include <unordered_map>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/continuation/windows.hpp"

namespace lyapscan {

/// Where a diagram's curves lie on the grid of a scan. Over one axis its points take their place.
/// Only bifurcations of an attractor count, since a scan shows no others.
class Outlines {
 public:
  explicit Outlines(const Windows& windows);

  /// Takes in what has been added to the diagram since the last call.
  void update(const Bifurcations& found);

  /// Whether a curve crosses the line from `first` to the next cell along an axis, and is one of
  /// the equilibrium or cycle that the cell `of` has.
  [[nodiscard]] bool separates(long first, int axis, long of) const;
  /// Whether such a curve comes within half a cell of the centre of `cell`. For the cycle of an
  /// autonomous flow, a curve of equilibria counts too, since the cycle may end on it.
  [[nodiscard]] bool passes(long cell, long of) const;

 private:
  // The bifurcation that a curve has where it crosses an edge.
  struct Crossing {
    int period;
    double time;  // of an autonomous flow's cycle; otherwise 0
    bool doubles;
  };
  [[nodiscard]] Crossing crossing_at(const Vertex& at, const std::string& type, int period) const;
  [[nodiscard]] bool belongs_to(const Crossing& crossing, long cell, double same_time) const;
  [[nodiscard]] Eigen::Array2d place_of(const Vertex& vertex) const;
  [[nodiscard]] std::optional<long> cell_at(const Eigen::Array2d& place) const;
  void add_chord(const Eigen::Array2d& from, const Eigen::Array2d& to, const Crossing& crossing);

  const Windows& windows_;
  const std::vector<Axis>& axes_;
  std::size_t taken_ = 0;
  std::array<std::unordered_multimap<long, Crossing>, 2> crossings_;  // by axis and first cell
  std::unordered_multimap<long, Crossing> passed_;                    // by cell
};

}  // namespace lyapscan
