#pragma once

#include <vector>

#include "analysis/equilibria/equations.hpp"

namespace lyapscan {

/// Result files store these codes: add to the end, never reorder.
enum class EquilibriumType {
  kAbsent,
  kStableNode,
  kStableSpiral,
  kUnstableNode,
  kUnstableSpiral,
  kSaddle,
  kNonHyperbolic
};

const Strings& equilibrium_type_names();

/// The real part of a flow's eigenvalue, or the logarithm of the modulus of a map's.
double growth_rate(Complex eigenvalue, bool flow);

struct Equilibrium {
  VectorXd state;
  std::vector<Complex> eigenvalues;  ///< fastest-growing first
  EquilibriumType type;

  [[nodiscard]] bool stable() const {
    return type == EquilibriumType::kStableNode || type == EquilibriumType::kStableSpiral;
  }
};

/// Empty where the equations or their derivatives are not finite, as at the origin of a
/// ratio-dependent model.
std::optional<Equilibrium> describe_equilibrium(Equations& equations, const VectorXd& state,
                                                int period = 1);

struct Equilibria {
  std::vector<Equilibrium> found;  ///< ordered by state
  Strings notes;                   ///< what is conserved, and where the list is incomplete
};

/// All that many starts find in the study's search box. Throws InputError for a forced model.
Equilibria find_equilibria(const Study& study);

/// The rank of [b, Ab, A^2 b, ...], where b is the derivative for a parameter. OGY control through
/// that parameter can place every multiplier only if it equals the dimension.
int controllability_rank(const Study& study, const VectorXd& state, int parameter);

}  // namespace lyapscan
