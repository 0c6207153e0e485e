// The species of a model are read from its equations. A species is a set of variables that stay at
// 0 once they are all there: one population, or the stages or patches of one.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace lyapscan {

struct Species {
  std::string name;  ///< that of its first variable
  std::vector<int> variables;
};

/// In the order of their first variables. A resource that is supplied, or a predator that is
/// released, belongs to none.
std::vector<Species> species_of(const Model& model);

/// Whether a variable's equation vanishes with it, but more slowly, as sqrt(x) does. Its growth
/// rate is then infinite when it is rare.
bool vanishes_slowly(const Model& model, int variable);

bool has_every_species(const std::vector<Species>& species, std::span<const double> state);

/// The species that are present, one bit for each.
using Community = std::uint32_t;

inline bool has_species(Community community, std::size_t k) { return (community >> k & 1) != 0; }

Strings names_in(const std::vector<Species>& species, Community community);

/// Whether the growth of one missing species depends on its ratio to another that is missing too.
/// It then has no one invasion rate, as in a ratio-dependent model at the origin.
bool depends_on_ratios(const Model& model, const std::vector<Species>& species,
                       Community residents);

/// Whether a rare species's growth depends on its own past, as with a delay until maturity.
bool grows_from_its_past(const Model& model, const Species& species);

}  // namespace lyapscan
