#include "model/events.hpp"

#include "base/errors.hpp"
#include "expr/parser.hpp"
#include "model/model.hpp"
#include "study/draft.hpp"

namespace lyapscan {
namespace {

// A condition must stay true for a while, or no step would see it.
void check_condition(const Graph& graph, NodeId condition, const Place& place) {
  if (!graph[condition].varies())
    reject(place, "this condition never changes, since it uses neither a variable nor t");
  std::vector<bool> continuous(graph.size());
  for (const NodeId id : graph.needed_for(std::array{condition})) {
    const Node& node = graph[id];
    bool inherits = node.arguments().empty() && node.varies();
    for (const NodeId argument : node.arguments()) inherits = inherits || continuous[argument];
    const auto is_zero = [&](NodeId side) {
      return graph[side].op == Op::kConstant && graph[side].value == 0;
    };
    const bool sawtooth_at_zero =
        is_comparison(node.op) && graph[node.args[0]].op == Op::kMod && is_zero(node.args[1]);
    if (inherits && (node.op == Op::kEqual || node.op == Op::kNotEqual || sawtooth_at_zero)) {
      reject(place,
             R"(this holds only for an instant; for fixed times write every = "T", and for a )"
             "threshold >= or <=");
    }
    continuous[id] =
        inherits && !is_comparison(node.op) && node.op != Op::kFloor && node.op != Op::kSign;
  }
  if (continuous[condition]) reject(place, R"(when needs a comparison, as in when = "v >= 30")");
}

Event read_event(const Draft& draft, const std::string& table, Model& model, Scope& scope) {
  Event event;
  const auto timing = [&](const std::string& key) {
    const auto* entry = draft.find(table, key);
    if (entry == nullptr) return kNoNode;
    const Formula& formula = entry->single_formula();
    const NodeId node = parse_formula(formula, "an event's '" + key + "'", model.graph, scope);
    if (key == "when") {
      check_condition(model.graph, node, formula.place);
    } else if (model.graph[node].varies()) {
      reject(formula.place, "an event's '{}' may depend on parameters only", key);
    }
    event.timing_texts.emplace_back(key, formula.text);
    return node;
  };
  event.when = timing("when");
  event.every = timing("every");
  event.first = timing("first");

  const Place& place = draft.find(table, "")->place;
  if ((event.when == kNoNode) == (event.every == kNoNode))
    reject(place, R"(an event needs one of when = "v >= 30" and every = "T")");
  if (event.when != kNoNode && event.first != kNoNode)
    reject(draft.find(table, "first")->place, "'first' goes with 'every', not with 'when'");
  if (event.first == kNoNode) event.first = event.every;

  for (int i = 0; i < model.dimension(); ++i)
    event.state.push_back(model.graph.leaf(Op::kState, i));
  for (const auto& entry : draft.entries(table + ".set")) {
    const int i = variable_index(model, entry.key, entry.place);
    event.state[i] =
        parse_formula(entry.single_formula(), "the new value of " + entry.key, model.graph, scope);
    event.set_texts.emplace_back(entry.key, entry.value.formula.text);
  }
  if (event.set_texts.empty())
    reject(place, R"(this event changes nothing; add set = {{ {} = "..." }})", model.state[0]);
  return event;
}

}  // namespace

std::vector<NodeId> Event::roots() const {
  std::vector<NodeId> all = state;
  all.insert(all.end(), {when, every, first});
  std::erase(all, kNoNode);
  return all;
}

void read_events(const Draft& draft, Model& model, Scope& scope) {
  while (const auto* header = draft.find(event_table(model.events.size()), "")) {
    if (!model.flow)
      reject(header->place, "events are for flows; in a map write if(condition, new, usual)");
    model.events.push_back(read_event(draft, event_table(model.events.size()), model, scope));
  }
}

}  // namespace lyapscan
