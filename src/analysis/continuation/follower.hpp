// What the check against a scan asks of the parts that follow equilibria and cycles.
#pragma once

#include <vector>

#include "base/linear_algebra.hpp"

namespace lyapscan {

/// The orbit in one cell of a scan.
struct ScannedCycle {
  std::vector<double> parameters;
  VectorXd state, range;
  /// A map's period, or a flow's maxima or forcing periods. It is 1 at an equilibrium, and 0 if the
  /// orbit is no cycle.
  int period;
  double time;  ///< of a flow's cycle; otherwise 0
};

/// The way from a cell to its neighbour.
struct Departure {
  ScannedCycle cell;
  int axis;
  double step;  ///< to the neighbour, as a signed share of the axis
  /// The neighbour's orbit, if its period and time are like the cell's, so that it may be the same.
  std::optional<ScannedCycle> twin;
};

/// An orbit settles slowly near a bifurcation, so a scan can put an edge a little too early. A
/// probe therefore looks this many cells ahead.
constexpr double kProbeReach = 3;
/// A probe that has gone this far has reached the neighbour, but for rounding at the axis's end.
constexpr double kAtNeighbour = 1 - 1e-6;

/// What becomes of a cell's equilibrium or cycle before it reaches the neighbour.
enum class Fate {
  kArrives,   ///< it turns into the neighbour's own orbit, with no bifurcation
  kPersists,  ///< it is still there with its stability unchanged, but the neighbour has another
              ///< orbit
  kLeaves,    ///< it leaves the search box or the domain, or goes to infinity
  kEnds,      ///< it meets a bifurcation, or cannot be followed
};

class Follower {
 public:
  Follower() = default;
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  virtual ~Follower() = default;

  /// Continues a cell's equilibrium or cycle towards the neighbour. It adds to the diagram any
  /// branch or curve that it finds on the way and that is not there yet.
  virtual Fate probe(const Departure& departure) = 0;
};

}  // namespace lyapscan
