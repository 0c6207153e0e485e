#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "analysis/equations.hpp"
#include "base/files.hpp"

namespace lyapscan {

/// A point of a branch or curve.
struct Vertex {
  std::vector<double> parameters;  ///< along the study's axes
  VectorXd state;
  bool stable = false;  ///< on a branch; on a curve, apart from the critical eigenvalues
};

struct BifurcationPoint {
  std::string type;
  int period = 1;
  Vertex at;
  Face face = 0;
  std::vector<Complex> eigenvalues;
  double coefficient = NAN;
  std::string criticality;  ///< "supercritical", "subcritical" or empty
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

/// Over one axis: every branch of equilibria and its bifurcation points. Over two: the curves of
/// those, and their special points. A map's cycles whose period divides `period` are included.
/// Throws InputError.
Bifurcations find_bifurcations(const Study& study, int period);

/// Throws RunError.
void write_bifurcations(const Path& path, bool replace, const Study& study,
                        const Bifurcations& found);

}  // namespace lyapscan
