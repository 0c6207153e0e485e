// Looks through a study's cells for parameters with some behaviour. docs/find.md has the method.
#pragma once

#include "analysis/equilibria/map_cycles.hpp"
#include "backend/backend.hpp"

namespace lyapscan {

enum class Wanted { kChaos, kMultistability, kExtinction, kRival };
const Strings& wanted_names();

struct FindRequest {
  Wanted wanted;
  Strings conditions;  ///< formulas in the parameters, all of which must hold
  int starts;          ///< the initial states besides the study's own
  int longest_period;  ///< of a map's rival cycle
  std::size_t most_finds;
  BackendChoice backend;
};

/// An orbit that shows the behaviour.
struct Witness {
  std::vector<double> start;
  std::vector<double> results;  ///< a column of ResultRows
};

struct Find {
  std::vector<double> inputs;
  std::vector<Witness> orbits = {};
  /// Of a rival: the stable equilibrium, and the other equilibrium or cycle unless an orbit shows
  /// it.
  std::optional<Equilibrium> equilibrium = {};
  std::optional<MapCycle> cycle = {};
};

struct Findings {
  std::size_t sampled = 0;      ///< the cells that were looked at
  std::size_t tried = 0;        ///< those of them that meet the conditions
  std::size_t stable = 0;       ///< for a rival: those with a stable interior equilibrium
  std::size_t undecided = 0;    ///< those with an orbit that was undecided or had no answer
  std::size_t unconfirmed = 0;  ///< those with a find that the reference did not bear out
  std::vector<Find> found;
};

/// Goes through the cells in their order, until it has enough finds. Throws InputError.
Findings find_examples(const Study& study, const FindRequest& request);

}  // namespace lyapscan
