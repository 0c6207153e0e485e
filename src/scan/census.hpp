#pragma once

#include <optional>
#include <utility>

#include "scan/job.hpp"

namespace lyapscan {

/// How many cells of a result are of each kind.
struct Census {
  struct Tally {
    std::string key, title;
    std::vector<std::pair<std::string, std::size_t>> counts;  ///< only those that occur
  };
  std::size_t cells = 0;
  std::vector<Tally> tallies;
  std::size_t without_dimension = 0;    ///< for too few exponents
  double deciding_extension = 0;        ///< that the cells with deepening dips need
  Strings warnings;                     ///< of cells that may be wrong
  std::optional<double> placed_starts;  ///< with `starts`: the mean share in the listed basins
};

/// The tiles that a result holds: all of them, or a shard's.
std::vector<Tile> tiles_in(const ResultFile& file, const Grid& grid);

/// Reads piece by piece, so the memory does not grow with the grid.
Census take_census(const ResultFile& file, const Study& study);

}  // namespace lyapscan
