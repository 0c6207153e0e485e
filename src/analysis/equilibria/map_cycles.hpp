// A map's cycles, stable or not, by Newton's method from many starts.
#pragma once

#include "analysis/equilibria/equilibria.hpp"
#include "analysis/equilibria/roots.hpp"
#include "base/files.hpp"

namespace lyapscan {

struct MapCycle {
  /// In the order of the orbit, from the point whose first variable is least.
  std::vector<VectorXd> points;
  std::vector<Complex> multipliers;  ///< the largest first
  bool stable;

  [[nodiscard]] int period() const { return static_cast<int>(points.size()); }
};

/// Collects the cycles of one least period on one face, at the equations' present parameters.
class CycleSearch {
 public:
  CycleSearch(Equations& equations, RootFinder& finder, Face face, int period)
      : equations_(equations), finder_(finder), face_(face), period_(period) {}

  /// Tries start number `index` of a fixed sequence, and returns whether it gave a new cycle.
  bool try_start(std::uint64_t index);

  std::vector<MapCycle> found;
  bool has_family = false;  ///< whether it has met a whole curve of cycles, which is not listed

 private:
  bool polish(std::vector<VectorXd>& points);
  [[nodiscard]] bool is_known(const std::vector<VectorXd>& points) const;

  Equations& equations_;
  RootFinder& finder_;
  Face face_;
  int period_;
};

struct MapCycles {
  std::vector<MapCycle> found;  ///< by period, and then by their first points
  Strings notes;                ///< what is conserved, and where the list may be incomplete
};

/// Those of least period up to `longest`. Throws InputError unless the model is a map with no
/// forcing and no delay.
MapCycles find_map_cycles(const Study& study, int longest, int threads);

/// Throws RunError.
void write_map_cycles(const Path& path, bool replace, const Study& study, const MapCycles& cycles);

}  // namespace lyapscan
