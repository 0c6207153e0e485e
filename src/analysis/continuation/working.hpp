// The working that a paper prints for a bifurcation point. docs/normal-forms.md explains each part.
#pragma once

#include <optional>
#include <vector>

#include "analysis/continuation/bifurcations.hpp"
#include "analysis/equilibria/normal_form.hpp"

namespace lyapscan {

struct Working {
  /// For a map's cycle it is that of the iterate. With a delay it has a further column for each
  /// delayed term.
  MatrixXd jacobian;
  std::vector<double> polynomial;  ///< det(z I - J), from its highest power; empty with a delay

  /// The rest is only for a point with one critical eigenvalue, or one critical pair.
  struct Critical {
    Complex eigenvalue;
    CriticalVectors vectors;
    /// By axis: the derivative of the eigenvalue's real part in a flow, or of its modulus in a map.
    /// It is NaN where the point is not on one smooth branch, as at a fold.
    std::vector<double> speeds;
    std::vector<double> fold_slopes;  ///< by axis, at a fold: <p, df/dparameter>
    std::vector<double> resonances;   ///< at a Neimark-Sacker point: |lambda^k - 1| for k = 1 to 4
    std::optional<PlanarCoefficients> planar;
  };
  std::optional<Critical> critical;
};

/// Gives nothing for a point of a flow's cycle.
std::optional<Working> working_of(const Study& study, const BifurcationPoint& point);

}  // namespace lyapscan
