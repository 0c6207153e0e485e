#include "model/delays.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/limits.hpp"
#include "expr/tape.hpp"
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
    if (model.graph[node].on_state || uses_draw(model.graph, node))
      reject(formula.place, "the history of {} may depend on t and parameters only", entry.key);
    model.delays.history[variable_index(model, entry.key, entry.place)] = node;
    model.delays.history_texts.emplace_back(entry.key, formula.text);
  }
}

// The time at which a noisy orbit reaches a surface has no derivative. A jump at that time would
// pass this on to the delayed term.
void check_noisy_events(const Draft& draft, const Model& model) {
  for (std::size_t e = 0; e < model.events.size() && model.noise.draws() > 0; ++e) {
    const Event& event = model.events[e];
    if (event.when == kNoNode || !model.graph[event.when].on_state) continue;
    for (const int i : model.delays.variables()) {
      const Node& after = model.graph[event.state[i]];
      if (after.op == Op::kState && after.index == i) continue;
      reject(draft.find(event_table(e), "")->place,
             "this event makes the delayed variable {} jump when a noisy orbit meets a condition. "
             "That time has no derivative, so the model has no exponents; give the event fixed "
             "times with every",
             model.state[i]);
    }
  }
}

}  // namespace

std::vector<int> Delays::variables() const {
  std::set<int> all;
  for (const Term& term : terms) all.insert(term.variable);
  return {all.begin(), all.end()};
}

bool Delays::vary(const Graph& graph) const {
  return std::ranges::any_of(terms, [&](const Term& term) { return graph[term.lag].on_time; });
}

std::vector<NodeId> at_zero_delay(Model& model, const std::vector<NodeId>& formulas) {
  const int n = model.dimension();
  return with_leaves(model.graph, formulas, [&](NodeId id, const Node& leaf) {
    if (leaf.op != Op::kState || leaf.index < n) return id;
    return model.graph.leaf(Op::kState, model.delays.terms[leaf.index - n].variable);
  });
}

Model with_delays(Model model) {
  model.equations = model.delays.equations;
  model.events = model.delays.events;
  return model;
}

NodeId delayed(Model& model, NodeId formula, NodeId lag, const Place& place) {
  Graph& graph = model.graph;
  if (graph[lag].on_state || uses_draw(graph, lag)) {
    reject(place,
           "a delay may depend on parameters and on time only. One that depends on the state or on "
           "noise need not give a unique orbit, or one that has exponents");
  }
  if (graph[lag].on_time && !model.flow) {
    reject(
        place,
        "a map's delay cannot depend on time; choose between fixed ones, as in if(mod(t, 2) < 1, "
        "delay(x, 1), delay(x, 2))");
  }
  const NodeId earlier = graph.make(Op::kSub, graph.leaf(Op::kTime), lag);
  const auto shifted = [&](NodeId inner_lag) {
    return with_leaves(graph, std::array{inner_lag}, [&](NodeId id, const Node& leaf) {
      return leaf.op == Op::kTime ? earlier : id;
    })[0];
  };
  return with_leaves(graph, std::array{formula}, [&](NodeId id, const Node& leaf) {
    if (leaf.op == Op::kDraw)
      reject(place, "noise cannot be delayed; let it drive a variable, and delay that");
    if (leaf.op == Op::kTime) return earlier;
    if (leaf.op != Op::kState) return id;
    if (leaf.index < model.dimension()) return delay_term(model, leaf.index, lag, place);
    const Delays::Term inner = model.delays.terms[leaf.index - model.dimension()];
    return delay_term(model, inner.variable, graph.make(Op::kAdd, shifted(inner.lag), lag), place);
  })[0];
}

void separate_delays(const Draft& draft, Model& model, Scope& scope) {
  read_history(draft, model, scope);
  Delays& delays = model.delays;
  delays.equations = model.equations;
  delays.events = model.events;
  if (delays.terms.empty()) return;
  check_noisy_events(draft, model);
  for (int k = 0; k < model.observable_count(); ++k) {
    if (uses_delay(model, model.observables[k]))
      reject(draft.entries("observe")[k].place, "an observable cannot use a delay");
  }
  model.equations = at_zero_delay(model, delays.equations);
  for (Event& event : model.events) {
    event.state = at_zero_delay(model, event.state);
    if (event.when != kNoNode) event.when = at_zero_delay(model, {event.when})[0];
  }
}

double longest_delay(const Study& study) {
  constexpr double kWhole = 1e-9;  // allows for the rounding of an axis
  const Model& model = study.model;
  if (model.delays.count() == 0) return 0;
  std::vector<NodeId> lags;
  for (const Delays::Term& term : model.delays.terms) lags.push_back(term.lag);
  Tape tape(model.graph, lags);
  double longest = 0;
  for_each_cell_to_check(study, [&](const std::vector<double>& inputs) {
    tape.set_parameters(inputs.data());
    tape.run(nullptr, 0);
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
  });
  return longest;
}

}  // namespace lyapscan
