// Orbits at given times, with nothing else measured.
#pragma once

#include <span>
#include <vector>

#include "backend/scanner.hpp"
#include "expr/tape.hpp"

namespace lyapscan {

/// Computes a model's observables along an orbit. One with a delayed term is NaN, because a single
/// state does not give it.
class Observables {
 public:
  Observables(const Model& model, const std::vector<double>& inputs);

  /// `out` gets a value for each observable.
  void compute(const double* state, double time, double* out);

 private:
  const Model& model_;
  Tape tape_;
  std::vector<double> state_;
};

/// The names of the state variables, and then those of the observables.
Strings trajectory_columns(const Model& model);

/// The orbit of each column of `inputs`. The times may come in any order. Throws InputError if one
/// is negative, or for a map not a whole number.
Trajectories follow_trajectories(const Scanner& scanner, const Table& inputs,
                                 std::span<const double> times, const OnProgress& progress);

/// Reads the value of --times: a list, from:to:points, or the name of a table. Throws InputError.
std::vector<double> parse_times(const std::string& text);

}  // namespace lyapscan
