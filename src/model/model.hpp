#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "expr/graph.hpp"
#include "model/delays.hpp"
#include "model/events.hpp"
#include "model/noise.hpp"
#include "model/table.hpp"

namespace lyapscan {

class Draft;

/// A map or flow, parsed and checked. Its inputs are the parameters followed by the initial state.
struct Model {
  using Texts = std::vector<std::pair<std::string, std::string>>;

  std::string name;
  std::string source;  ///< the publication
  bool flow = false;
  Strings state;
  Strings parameters;
  std::vector<bool> positive;

  Graph graph;  ///< as written
  std::vector<NodeId> equations;
  bool has_kinks = false;       ///< whether they choose between branches by the state
  std::vector<NodeId> periods;  ///< of each angle; kNoNode for other variables

  /// Angles that the study does not declare. Only an orbit that passes a whole turn is wrapped.
  std::vector<bool> inferred_angle;
  std::vector<NodeId> observables;

  std::map<std::string, DataTable> tables;
  std::vector<TableCall> table_calls;
  Noise noise;
  Delays delays;
  int exponents = 0;  ///< how many the study wants
  std::vector<Event> events;
  NodeId forcing_period = kNoNode;  ///< if the study gives one
  Texts definition_texts, equation_texts, period_texts, observable_texts;
  std::string forcing_period_text;

  [[nodiscard]] int dimension() const { return static_cast<int>(state.size()); }
  [[nodiscard]] int parameter_count() const { return static_cast<int>(parameters.size()); }
  [[nodiscard]] int observable_count() const { return static_cast<int>(observables.size()); }
  [[nodiscard]] Strings input_names() const;
  /// Every formula that moves the orbit, the equations first.
  [[nodiscard]] std::vector<NodeId> roots() const;
  /// Of a formula in the parameters alone.
  [[nodiscard]] double value_of(NodeId constant, const std::vector<double>& inputs) const;
  /// The period of each angle at these parameters; 0 for other variables.
  [[nodiscard]] std::vector<double> period_values(const std::vector<double>& inputs) const;
  /// Declared or inferred.
  [[nodiscard]] bool has_angles() const;
  /// Whether an equation or an event depends on time.
  [[nodiscard]] bool forced() const;
  /// Whether an event happens at set times.
  [[nodiscard]] bool has_impulses() const;
  /// Whether the only variables in a formula are angles, or have a rate that the state does not
  /// change.
  [[nodiscard]] bool follows_clock(NodeId formula) const;
  /// Whether a flow's equations jump.
  [[nodiscard]] bool switches() const;
  /// How many exponents can be trusted at most. A map's variables that nothing feeds back from,
  /// such as ages past breeding, have the exponent -inf, and rounding can make all but one of these
  /// finite.
  [[nodiscard]] int resolvable_exponents() const;
  /// Whether it has a delay, or too many variables for its Jacobian to be kept as a matrix.
  [[nodiscard]] bool is_matrix_free() const;
  /// How many exponents are measured. That is `exponents`, but a regime needs two. The determinant
  /// gives the last of all at no cost.
  [[nodiscard]] int directions() const;
  [[nodiscard]] bool uses_parameter(int index) const;
};

/// The position of a state variable. Throws InputError.
int variable_index(const Model& model, std::string_view name, const Place& place);

/// Throws InputError.
Model build_model(const Draft& draft);

}  // namespace lyapscan
