// The normal forms of a map's points of codimension two. docs/normal-forms.md gives each form.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

using NamedCoefficients = std::vector<std::pair<std::string, Complex>>;

struct NormalForm {
  NamedCoefficients terms;
  /// The one or two combinations of the terms that decide what happens near the point.
  double coefficient = NAN, second_coefficient = NAN;
  /// At a resonance: negative if the invariant curves that are born near it attract, positive if
  /// they repel, and 0 if that cannot be told from rounding.
  int curve_sign = 0;
};

/// Gives nothing for any other `type` of point, or if a further eigenvalue is critical. At a
/// Chenciner point `eigenvalue` is the critical one with a positive imaginary part.
std::optional<NormalForm> normal_form_of_map(const Equations& equations, const VectorXd& state,
                                             int period, const std::string& type,
                                             Complex eigenvalue);

}  // namespace lyapscan
