#pragma once

#include "analysis/ecology/species.hpp"
#include "scan/orbit.hpp"

namespace lyapscan {

/// An orbit that starts without some species stays without them. Its exponents then mix those of
/// the residents with the growth rates of the missing species, and this takes them apart.
struct AbsentSpecies {
  Strings absent, residents;
  std::vector<double> rates, errors;  ///< of the absent species; NaN where they are unknown
  /// The model without the absent species, and its column of ResultRows. There is none if no
  /// variable is left.
  std::optional<Study> alone;
  std::vector<double> results;
};

/// Gives nothing if every species is present in the study's initial state.
std::optional<AbsentSpecies> follow_without_absent_species(const Study& study,
                                                           const BackendChoice& choice);

/// If any of the orbits starts without a species, this adds `invasion_rate` and `resident_regime`
/// to their result.
void add_absent_species(ResultWriter& result, const Orbits& orbits, const BackendChoice& choice);

}  // namespace lyapscan
