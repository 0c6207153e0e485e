// The models of a community, in which the other species are too rare to have any effect. They are
// ordinary studies, so the one engine follows them under seasons, impulses, delays and noise.
#pragma once

#include "analysis/ecology/species.hpp"
#include "study/study.hpp"

namespace lyapscan {

/// The residents, with an observable for each missing species whose mean is its invasion rate. The
/// observables are in the order of the species, and the parameters begin with the study's own.
///
/// A rare species y is written as e v, with a tiny constant e, so that its equation f is linear in
/// v. The size |v|, which is the sum of its stages, is then renormalised:
///
///     in a map,   v -> f/e at y = e v/|v|,  and the rate is the mean of ln |v|;
///     in a flow,  v' = f/e - h v,    and the rate is the mean of h = k (|v| - 1/|v|).
///
/// In both, v differs from the unchecked population only by a factor, whose growth the mean
/// measures. Throws InputError if a missing species grows from its own past.
Study with_rare_invaders(const Study& study, const std::vector<Species>& species,
                         Community residents);

/// The same with no variables for the missing species, or nothing if no variable would be left.
std::optional<Study> residents_alone(const Study& study, const std::vector<Species>& species,
                                     Community residents);

}  // namespace lyapscan
