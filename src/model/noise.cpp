#include "model/noise.hpp"

#include <algorithm>
#include <cmath>

#include "expr/functions.hpp"
#include "model/model.hpp"
#include "study/draft.hpp"

namespace lyapscan {
namespace {

// How a formula depends on the draws.
enum class Degree { kNone, kLinear, kOther };

std::vector<Degree> degrees_in_draws(const Graph& graph) {
  using enum Degree;
  std::vector<Degree> degrees(graph.size(), kNone);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    const auto has_draw = [&](int k) { return degrees[node.args[k]] != kNone; };
    Degree degree = node.op == Op::kDraw ? kLinear : kNone;
    for (const NodeId argument : node.arguments()) degree = std::max(degree, degrees[argument]);
    const bool stays_linear =
        node.op <= Op::kSub || (node.op == Op::kMul && !(has_draw(0) && has_draw(1))) ||
        (node.op == Op::kDiv && !has_draw(1)) || (node.op == Op::kIf && !has_draw(0));
    degrees[id] = degree == kNone || stays_linear ? degree : kOther;
  }
  return degrees;
}

void check_noisy_flow(const Draft& draft, const Model& model, const std::vector<Degree>& degrees) {
  for (int i = 0; i < model.dimension(); ++i) {
    const Place& place = draft.find("model.equations", model.state[i])->value.formula.place;
    if (degrees[model.equations[i]] == Degree::kOther) {
      reject(place,
             "the equation for {} is not linear in its white noise, which has no square and no "
             "other function; write it as drift + strength*noise, or let the noise drive a further "
             "variable, as in u = \"-u/tau + z\"",
             model.state[i]);
    }
  }
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    const auto roots = model.events[e].roots();
    if (std::ranges::all_of(roots, [&](NodeId id) { return degrees[id] == Degree::kNone; }))
      continue;
    reject(draft.find(event_table(e), "")->place,
           "this event uses white noise, which has no value at an instant; let the noise drive a "
           "further variable, as in u = \"-u/tau + z\", and use that");
  }
}

void read_thresholds(const Draft& draft, Model& model, Scope& scope) {
  model.noise.thresholds.assign(model.state.size(), kNoNode);
  for (const auto& entry : draft.entries("extinction")) {
    const int i = variable_index(model, entry.key, entry.place);
    const Formula& formula = entry.single_formula();
    const std::string role = "the extinction threshold of " + entry.key;
    const NodeId threshold = parse_formula(formula, role, model.graph, scope);
    if (model.graph[threshold].varies())
      reject(formula.place, "{} may depend on parameters only", role);
    if (model.periods[i] != kNoNode)
      reject(entry.place, "{} is an angle, so it cannot go extinct", entry.key);
    model.noise.thresholds[i] = threshold;
    model.noise.threshold_texts.emplace_back(entry.key, formula.text);
  }
}

std::vector<NodeId> at_the_means(Graph& graph, const Noise& noise) {
  return with_nodes(graph, noise.equations, [&](NodeId id, const Node& node) {
    const auto [a, b, c] = node.args;
    if (node.op == Op::kDraw) return graph.constant(noise.uniform[node.index] ? 0.5 : 0);
    if (node.op == Op::kPoisson) return a;
    return a == kNoNode ? id : graph.make(node.op, a, b, c);
  });
}

}  // namespace

NodeId Noise::add_draw(Graph& graph, bool is_uniform) {
  uniform.push_back(is_uniform);
  return graph.leaf(Op::kDraw, draws() - 1);
}

std::size_t arity_of_draw(std::string_view function) {
  return function == "poisson" ? 1 : function == "normal" || function == "uniform" ? 2 : 0;
}

NodeId Noise::call(Graph& graph, std::string_view function, std::span<const NodeId> arguments) {
  const NodeId draw = add_draw(graph, function == "uniform");
  if (function == "poisson") return graph.make(Op::kPoisson, arguments[0], draw);
  const NodeId scale =
      function == "normal" ? arguments[1] : graph.make(Op::kSub, arguments[1], arguments[0]);
  return graph.make(Op::kAdd, arguments[0], graph.make(Op::kMul, scale, draw));
}

void separate_noise(const Draft& draft, Model& model, Scope& scope) {
  read_thresholds(draft, model, scope);
  if (!model.noise.counts()) return;
  const auto degrees = degrees_in_draws(model.graph);
  if (model.flow) check_noisy_flow(draft, model, degrees);
  for (int k = 0; k < model.observable_count(); ++k) {
    if (degrees[model.observables[k]] == Degree::kNone) continue;
    const DraftEntry& entry = draft.entries("observe")[k];
    reject(entry.value.formula.place,
           "the observable {} uses noise; it may use only the state and parameters", entry.key);
  }
  model.noise.equations = model.equations;
  model.equations = at_the_means(model.graph, model.noise);
}

bool jumps_with_state(const Model& model) {
  std::vector<NodeId> roots = model.noise.equations;
  for (const Event& event : model.events) {
    if (event.when != kNoNode) roots.push_back(event.when);
  }
  return std::ranges::any_of(model.graph.needed_for(roots), [&](NodeId id) {
    return is_jump(model.graph[id].op) && model.graph[id].on_state;
  });
}

bool uses_draw(const Graph& graph, NodeId formula) {
  return std::ranges::any_of(graph.needed_for(std::array{formula}),
                             [&](NodeId id) { return graph[id].op == Op::kDraw; });
}

SilenceTest::SilenceTest(const Model& model)
    : model_(model),
      order_(model.graph.needed_for(model.noise.equations)),
      facts_(model.graph.size()) {}

SilenceTest::Fact SilenceTest::fact_of(const Node& node) const {
  std::array<Fact, 3> of = {};
  std::ranges::transform(node.arguments(), of.begin(), [&](NodeId id) { return facts_[id]; });
  const auto [a, b, c] = of;
  if (node.op == Op::kIf && !std::isnan(a.value)) return a.value != 0 ? b : c;
  if ((node.op == Op::kMul && b.value == 0) ||
      ((node.op == Op::kMul || node.op == Op::kDiv) && a.value == 0))
    return {0, false};
  const bool varies = std::isnan(a.value + b.value + c.value);
  return {varies ? NAN : apply(node.op, a.value, b.value, c.value),
          a.random || b.random || c.random};
}

bool SilenceTest::operator()(std::span<const double> parameters) {
  for (const NodeId id : order_) {
    const Node& node = model_.graph[id];
    facts_[id] = !node.arguments().empty()   ? fact_of(node)
                 : node.op == Op::kParameter ? Fact{parameters[node.index], false}
                 : node.op == Op::kConstant  ? Fact{node.value, false}
                                             : Fact{NAN, node.op == Op::kDraw};
  }
  return std::ranges::none_of(model_.noise.equations, [&](NodeId id) { return facts_[id].random; });
}

}  // namespace lyapscan
