#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "analysis/equilibria/codimension_two.hpp"
#include "analysis/equilibria/equations.hpp"
#include "base/files.hpp"

namespace lyapscan {

/// A point of a branch or curve.
struct Vertex {
  std::vector<double> parameters;  ///< along the study's axes
  VectorXd state;
  bool stable = false;  ///< on a branch; on a curve, apart from the critical eigenvalues

  // Of a flow's cycle.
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

struct Bifurcations {
  std::vector<BifurcationPoint> points;
  std::vector<BifurcationCurve> curves;
  Strings warnings;  ///< each branch that could not be followed, with where and why
};

class Windows;

struct BifurcationSearch {
  /// A map's cycles whose period divides this are looked for. With `seeds`, and for a flow, it is
  /// the longest period.
  int period = 1;
  bool cycles = false;  ///< of a flow
  const Windows* seeds = nullptr;
  int threads = 0;  ///< for a flow's own scan
};

/// Over one axis: every branch and its bifurcation points. Over two: the curves of those, and their
/// special points. Throws InputError.
Bifurcations find_bifurcations(const Study& study, const BifurcationSearch& search = {});

/// "v = 1.5, r = 3"
std::string parameters_text(const Study& study, const Vertex& at);

/// Adds a point unless one of its type is already at that place.
void add_point(Bifurcations& found, const Study& study, BifurcationPoint point);

/// `working` is a text for the attribute of that name, or empty. Throws RunError.
void write_bifurcations(const Path& path, bool replace, const Study& study,
                        const Bifurcations& found, const std::string& working = "");

}  // namespace lyapscan
