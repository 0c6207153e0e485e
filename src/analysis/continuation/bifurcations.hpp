#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "analysis/equilibria/codimension_two.hpp"
#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

/// A point of a branch or curve.
struct Vertex {
  std::vector<double> parameters;  ///< along the study's axes
  VectorXd state;
  bool stable = false;  ///< on a branch; on a curve, apart from the critical eigenvalues

  // Of a flow's cycle. The points of a map's cycle also have the range.
  double cycle_time = NAN;
  VectorXd lowest = {}, highest = {};
  std::vector<Complex> multipliers = {};
};

struct BifurcationPoint {
  std::string type;
  int period = 1;
  Vertex at;
  Face face = 0;
  std::vector<Complex> eigenvalues;
  double coefficient = NAN;
  std::string criticality = {};        ///< "supercritical", "subcritical" or empty
  double second_coefficient = NAN;     ///< of some points of codimension two
  NamedCoefficients normal_form = {};  ///< of a map's point of codimension two
};

struct BifurcationCurve {
  std::string type;  ///< of bifurcation, or "equilibrium" or "cycle" for a branch over one axis
  int period = 1;
  std::vector<Vertex> vertices;
};

/// Why two neighbouring cells of a scan differ. docs/bifurcations.md explains each.
enum class EdgeReason {
  kCurve,
  kJump,
  kNewMaximum,
  kOutsideBox,
  kNotFollowed,
  kTooManyCurves,
  kUnexplained
};
const Strings& edge_reason_names();

/// How a diagram compares with a scan.
struct ScanCheck {
  struct Edge {
    EdgeReason reason;
    std::vector<double> parameters;  ///< midway between its two cells
  };
  std::vector<Edge> edges;
  long cells = 0, undecided_cells = 0;

  [[nodiscard]] long count(EdgeReason reason) const;
};

struct Bifurcations {
  std::vector<BifurcationPoint> points;
  std::vector<BifurcationCurve> curves;
  Strings warnings;  ///< each branch that could not be followed, with where and why
  std::optional<ScanCheck> check;
};

class Windows;

struct BifurcationSearch {
  /// A map's cycles whose period divides this are looked for. With `seeds`, and for a flow, it is
  /// the longest period.
  int period = 1;
  bool cycles = false;  ///< of a flow
  const Windows* seeds = nullptr;
  /// The points on each axis of the search's own scan, which `seeds` replaces. With 0 the search
  /// runs no scan at all, and with no value it chooses by what a cell costs.
  std::optional<int> scan_points = {};
  int threads = 0;  ///< for that scan

  [[nodiscard]] bool wants(int cycle_period) const {
    return seeds != nullptr || cycles ? cycle_period <= period : period % cycle_period == 0;
  }
};

/// Over one axis: every branch and its bifurcation points. Over two: the curves of those, and their
/// special points. Throws InputError.
Bifurcations find_bifurcations(const Study& study, const BifurcationSearch& search = {});

/// "v = 1.5, r = 3"
std::string parameters_text(const Study& study, const Vertex& at);

/// Adds a point unless one of its type is already at that place.
void add_point(Bifurcations& found, const Study& study, BifurcationPoint point);

}  // namespace lyapscan
