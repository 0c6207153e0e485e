#pragma once

#include <string>
#include <utility>
#include <vector>

#include "expr/graph.hpp"
#include "expr/parser.hpp"
#include "model/events.hpp"

namespace lyapscan {

class Draft;
struct Model;
struct Study;

/// A model's delayed terms. Its own equations and events have every delay at 0, so they have its
/// equilibria.
struct Delays {
  struct Term {
    int variable;
    NodeId lag;   ///< a formula in the parameters, and in a flow also in time
    Place place;  ///< of its first use
  };
  /// Term j is the state leaf with the index `dimension + j`.
  std::vector<Term> terms;
  std::vector<NodeId> equations;  ///< as written, but with every draw at its mean
  std::vector<Event> events;      ///< as written
  std::vector<NodeId> history;    ///< by variable: a formula in t, or kNoNode for the initial value
  std::vector<std::pair<std::string, std::string>> history_texts;

  [[nodiscard]] int count() const { return static_cast<int>(terms.size()); }
  /// Those that some term delays, in ascending order.
  [[nodiscard]] std::vector<int> variables() const;
  /// Whether a delay depends on time.
  [[nodiscard]] bool vary(const Graph& graph) const;
};

/// The value of `formula` a time `lag` ago. Throws InputError.
NodeId delayed(Model& model, NodeId formula, NodeId lag, const Place& place);

/// Reads the history, and takes the delays out of the model's own equations and events. Throws
/// InputError.
void separate_delays(const Draft& draft, Model& model, Scope& scope);

/// Some formulas of the model, with each delayed term replaced by its variable.
std::vector<NodeId> at_zero_delay(Model& model, const std::vector<NodeId>& formulas);

/// The model with its delays put back into its equations and events.
Model with_delays(Model model);

/// The longest delay on the study's axes, at time 0. Throws InputError if one is negative, or in a
/// map not whole.
double longest_delay(const Study& study);

}  // namespace lyapscan
