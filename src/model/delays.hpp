#pragma once

#include <string>
#include <utility>
#include <vector>

#include "expr/graph.hpp"
#include "expr/parser.hpp"

namespace lyapscan {

class Draft;
struct Model;
struct Study;

/// A model's delayed terms. Its own equations have every delay at 0, so they have its equilibria.
struct Delays {
  struct Term {
    int variable;
    NodeId lag;   ///< a formula in the parameters
    Place place;  ///< of its first use
  };
  /// Term j is the state leaf with the index `dimension + j`.
  std::vector<Term> terms;
  std::vector<NodeId> equations;  ///< as written
  std::vector<NodeId> history;    ///< by variable: a formula in t, or kNoNode for the initial value
  std::vector<std::pair<std::string, std::string>> history_texts;

  [[nodiscard]] int count() const { return static_cast<int>(terms.size()); }
};

/// The value of `formula` a time `lag` ago. Throws InputError.
NodeId delayed(Model& model, NodeId formula, NodeId lag, const Place& place);

/// Reads the history, refuses what cannot go with a delay or with so many variables, and takes the
/// delays out of the model's own equations. Throws InputError.
void separate_delays(const Draft& draft, Model& model, Scope& scope);

/// The longest on the study's axes. Throws InputError if one is negative, or in a map not whole.
double longest_delay(const Study& study);

}  // namespace lyapscan
