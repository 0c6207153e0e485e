#include "model/switches.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "expr/algebra.hpp"
#include "expr/optimise.hpp"

namespace lyapscan {
namespace {

class SwitchFinder {
 public:
  explicit SwitchFinder(const Model& model) : model_(model), graph_(model.graph) {}

  SwitchedModel run(Graph& target) {
    found_.equations = model_.equations;
    if (model_.flow) {
      for (NodeId& equation : found_.equations) equation = held_equation(equation);
      for (const Event& event : model_.events)
        found_.resets.push_back({trigger(event), event.state});
      for (int i = 0; i < model_.dimension(); ++i) wrap_at_a_switch(i);
    }

    std::vector<NodeId*> places;
    for (NodeId& id : found_.equations) places.push_back(&id);
    for (Switch& each : found_.switches) places.push_back(&each.argument);
    for (Reset& reset : found_.resets) {
      places.push_back(&reset.trigger);
      for (NodeId& id : reset.state) places.push_back(&id);
    }
    std::vector<NodeId> roots(places.size());
    std::ranges::transform(places, roots.begin(), [](const NodeId* place) { return *place; });
    roots = optimise(graph_, roots, target);
    for (std::size_t k = 0; k < roots.size(); ++k) *places[k] = roots[k];
    return found_;
  }

 private:
  Term term(NodeId id) { return {graph_, id}; }

  template <class Test>
  bool uses(NodeId root, const Test& test) const {
    return std::ranges::any_of(graph_.needed_for(std::array{root}),
                               [&](NodeId id) { return test(graph_[id]); });
  }

  // Whether it changes even while the modes do not.
  bool moves(Term value) const {
    return uses(value.id(), [](const Node& n) { return n.op == Op::kState || n.op == Op::kTime; });
  }

  Term level(Term argument, bool is_floor) {
    auto& all = found_.switches;
    const auto same = std::ranges::find_if(all, [&](const Switch& known) {
      return known.argument == argument.id() && known.is_floor == is_floor;
    });
    const auto index = static_cast<int>(same - all.begin());
    if (same == all.end()) all.push_back({argument.id(), is_floor});
    return term(graph_.leaf(Op::kMode, index));
  }

  Term floor_of(Term value) { return moves(value) ? level(value, true) : value.apply(Op::kFloor); }

  // a < b. An orbit can slide on a surface only if its two sides are one switch.
  Term less(Term a, Term b, bool on_state) {
    if (!moves(b - a)) return a.apply(Op::kLess, b);
    const Term gap = b - a;
    const Term opposite = gap.op() == Op::kSub ? gap[1] - gap[0] : -gap;
    Term same = gap;
    if (gap.op() == Op::kNeg && gap[0].op() == Op::kSub) same = gap[0][1] - gap[0][0];
    const bool known = std::ranges::any_of(found_.switches, [&](const Switch& each) {
      return each.argument == opposite.id() && !each.is_floor;
    });
    return on_state && known ? 1 + -level(opposite, false) : level(same, false);
  }

  // A kink in the state is left to the error control, since neither the rate nor the tangent jumps.
  // One in time or in a phase may be the start of a pulse.
  Term held_operation(const Node& node, bool in_time, Term a, Term b, NodeId c) {
    const Term zero = a.number(0);
    const bool on_state = node.on_state;
    switch (node.op) {
      case Op::kLess:
        return less(a, b, on_state);
      case Op::kLessEqual:
        return 1 + -less(b, a, on_state);
      case Op::kSign: {
        const Term positive = less(zero, a, on_state);
        return positive - less(a, zero, on_state);
      }
      case Op::kFloor:
        return floor_of(a);
      case Op::kMod:
        return a - b * floor_of(a / b);
      default:
        break;
    }
    if (in_time && node.op == Op::kTableInterval && moves(a))
      return level(position_in_column(a, b), true);
    if (in_time && node.op == Op::kAbs) return choose(less(a, zero, on_state), -a, a);
    if (in_time && node.op == Op::kMin) return choose(less(b, a, on_state), b, a);
    if (in_time && node.op == Op::kMax) return choose(less(a, b, on_state), b, a);
    return term(graph_.make(node.op, a.id(), b.id(), c));
  }

  Term held(NodeId root) {
    for (const NodeId id : graph_.needed_for(std::array{root})) {
      const Node node = graph_[id];
      if (!copies_.try_emplace(id, id).second || !node.varies() || node.arguments().empty())
        continue;
      const auto [a, b, c] = node.args;
      copies_[id] = held_operation(node, model_.follows_clock(id), term(copies_[a]),
                                   term(copies_[b]), copies_[c])
                        .id();
    }
    return term(copies_[root]);
  }

  // A branch such as sqrt(x) has no value beyond its surface, so there the equation is as written.
  NodeId held_equation(NodeId written) {
    const Term smooth = held(written);
    const bool partial = uses(written, [&](const Node& node) {
      const auto whole = [](const Node& power) {
        return power.op == Op::kConstant && power.value == std::floor(power.value);
      };
      return node.varies() &&
             (node.op == Op::kSqrt || node.op == Op::kLog || node.op == Op::kLog10 ||
              node.op == Op::kLog1p || node.op == Op::kAsin || node.op == Op::kAcos ||
              (node.op == Op::kPow && !whole(graph_[node.args[1]])));
    });
    return (partial ? choose(smooth.apply(Op::kEqual, smooth), smooth, term(written)) : smooth)
        .id();
  }

  NodeId trigger(const Event& event) {
    if (event.when != kNoNode) {
      const Term condition = held(event.when);
      return condition.apply(Op::kNotEqual, condition.number(0)).id();
    }
    const Term time = term(graph_.leaf(Op::kTime));
    const Term count = level((time - term(event.first)) / term(event.every), true);
    return count.apply(Op::kMax, count.number(-1)).id();
  }

  // Wrapping an angle makes the switches that use it jump, so it must happen at a step's end.
  void wrap_at_a_switch(int i) {
    const bool used = std::ranges::any_of(found_.switches, [&](const Switch& each) {
      return uses(each.argument, [&](const Node& n) { return n.op == Op::kState && n.index == i; });
    });
    if (model_.periods[i] == kNoNode || !used) return;
    Reset reset = {};
    for (int k = 0; k < model_.dimension(); ++k) reset.state.push_back(graph_.leaf(Op::kState, k));
    const Term angle = term(reset.state[i]);
    const Term period = term(model_.periods[i]);
    const Term turns = level(angle / period, true);
    reset.trigger = turns.apply(Op::kAbs).id();
    reset.state[i] = (angle - period * turns).id();
    found_.resets.push_back(reset);
  }

  const Model& model_;
  Graph graph_;
  std::map<NodeId, NodeId> copies_ = {{kNoNode, kNoNode}};
  SwitchedModel found_;
};

}  // namespace

SwitchedModel find_switches(const Model& model, Graph& target) {
  return SwitchFinder(model).run(target);
}

}  // namespace lyapscan
