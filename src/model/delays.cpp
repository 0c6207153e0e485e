#include "model/delays.hpp"

#include <algorithm>
#include <cmath>

#include "base/limits.hpp"
#include "expr/tape.hpp"
#include "model/capabilities.hpp"
#include "study/axis_shares.hpp"
#include "study/study.hpp"

namespace lyapscan {
namespace {

NodeId delay_term(Model& model, int variable, NodeId lag, const Place& place) {
  auto& terms = model.delays.terms;
  const auto same = std::ranges::find_if(terms, [&](const Delays::Term& term) {
    return term.variable == variable && term.lag == lag;
  });
  const auto index = static_cast<int>(same - terms.begin());
  if (index == limits::kDelays)
    reject(place, "more than the limit of {} delayed terms", limits::kDelays);
  if (same == terms.end()) terms.push_back({variable, lag, place});
  return model.graph.leaf(Op::kState, model.dimension() + index);
}

bool uses_delay(const Model& model, NodeId formula) {
  return std::ranges::any_of(model.graph.needed_for(std::array{formula}), [&](NodeId id) {
    return model.graph[id].op == Op::kState && model.graph[id].index >= model.dimension();
  });
}

void read_history(const Draft& draft, Model& model, Scope& scope) {
  model.delays.history.assign(model.state.size(), kNoNode);
  for (const auto& entry : draft.entries("history")) {
    const Formula& formula = entry.single_formula();
    const NodeId node = parse_formula(formula, "the history of " + entry.key, model.graph, scope);
    if (model.delays.terms.empty()) reject(entry.place, "[history] is for a model with a delay");
    if (model.graph[node].on_state)
      reject(formula.place, "the history of {} may depend on t and parameters only", entry.key);
    model.delays.history[variable_index(model, entry.key, entry.place)] = node;
    model.delays.history_texts.emplace_back(entry.key, formula.text);
  }
}

}  // namespace

NodeId delayed(Model& model, NodeId formula, NodeId lag, const Place& place) {
  Graph& graph = model.graph;
  if (graph[lag].varies()) {
    reject(place,
           "a delay may depend on parameters only; lyapscan cannot run one that depends on {}",
           graph[lag].on_state ? "the state" : "time");
  }
  return with_leaves(graph, std::array{formula}, [&](NodeId id, const Node& leaf) {
    if (leaf.op == Op::kDraw) reject(place, "lyapscan cannot delay noise");
    if (leaf.op == Op::kTime) return graph.make(Op::kSub, id, lag);
    if (leaf.op != Op::kState) return id;
    if (leaf.index < model.dimension()) return delay_term(model, leaf.index, lag, place);
    const Delays::Term inner = model.delays.terms[leaf.index - model.dimension()];
    return delay_term(model, inner.variable, graph.make(Op::kAdd, inner.lag, lag), place);
  })[0];
}

void separate_delays(const Draft& draft, Model& model, Scope& scope) {
  read_history(draft, model, scope);
  Delays& delays = model.delays;
  delays.equations = model.equations;
  if (!model.is_matrix_free()) return;
  const Place place =
      delays.terms.empty() ? draft.find("model", "state")->place : delays.terms[0].place;
  if (model.noise.draws() > 0 || !draft.entries("extinction").empty())
    require(Feature::kNoise, model, place);
  if (!model.events.empty()) require(Feature::kEvents, model, place);
  if (model.switches()) require(Feature::kSwitch, model, place);
  for (const Delays::Term& term : delays.terms) {
    if (model.periods[term.variable] != kNoNode) {
      reject(term.place, "lyapscan cannot delay the angle {}; leave it out of [model.wrap]",
             model.state[term.variable]);
    }
  }
  for (int k = 0; k < model.observable_count(); ++k) {
    if (uses_delay(model, model.observables[k]))
      reject(draft.entries("observe")[k].place, "an observable cannot use a delay");
  }
  const int n = model.dimension();
  model.equations = with_leaves(model.graph, delays.equations, [&](NodeId id, const Node& leaf) {
    if (leaf.op != Op::kState || leaf.index < n) return id;
    return model.graph.leaf(Op::kState, delays.terms[leaf.index - n].variable);
  });
}

double longest_delay(const Study& study) {
  constexpr double kWhole = 1e-9;  // allows for the rounding of an axis
  const Model& model = study.model;
  std::vector<NodeId> lags;
  for (const Delays::Term& term : model.delays.terms) lags.push_back(term.lag);
  Tape tape(model.graph, lags);
  std::vector<double> inputs = study.inputs;
  double longest = 0;
  // The ends of each axis, and its second point.
  for (int corner = 0; corner < std::pow(3, study.axes.size()); ++corner) {
    int rest = corner;
    for (const Axis& axis : study.axes) {
      const double second = value_on(axis, 1 / std::max(static_cast<double>(axis.points) - 1, 1.0));
      inputs[axis.input] = std::array{axis.from, axis.to, second}[rest % 3];
      rest /= 3;
    }
    tape.set_parameters(inputs.data());
    for (int j = 0; j < model.delays.count(); ++j) {
      const Place& place = model.delays.terms[j].place;
      if (!(tape[j] >= 0 && std::isfinite(tape[j])))
        reject(place, "a delay must be 0 or more, but this one comes to {:g}", tape[j]);
      if (!model.flow && std::abs(tape[j] - std::round(tape[j])) > kWhole) {
        reject(place,
               "a map's delay is a whole number of steps, but this one comes to {:g}; choose an "
               "axis of whole numbers, or write floor(...)",
               tape[j]);
      }
      longest = std::max(longest, tape[j]);
    }
  }
  return longest;
}

}  // namespace lyapscan
