#include "model/angles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/random.hpp"
#include "expr/algebra.hpp"

namespace lyapscan {
namespace {

// Writes each formula as slope * x + (something periodic in x), for one variable x.
class PeriodicUse {
 public:
  PeriodicUse(Model& model, int variable, std::span<const NodeId> roots)
      : graph_(model.graph), slopes_(graph_.size(), kNoNode), uses_(graph_.size()) {
    for (const NodeId id : graph_.needed_for(roots)) {
      const Node node = graph_[id];
      uses_[id] = (node.op == Op::kState && node.index == variable) ||
                  std::ranges::any_of(node.arguments(), [&](NodeId k) { return uses_[k]; });
      slopes_[id] = uses_[id] ? slope_of(node) : number(0).id();
      switches = switches || (uses_[id] && is_jump(node.op));
    }
  }

  std::vector<NodeId> frequencies;  ///< of the periodic functions, in turns for a unit of x
  bool switches = false;            ///< whether a jump depends on x

  [[nodiscard]] bool has_slope(NodeId formula, double slope) const {
    return slopes_[formula] != kNoNode && Term(graph_, slopes_[formula]).is(slope);
  }

 private:
  [[nodiscard]] Term number(double value) const { return {graph_, graph_.constant(value)}; }

  // kNoNode if there is none.
  NodeId slope_of(const Node& node) {
    if (node.op == Op::kState) return number(1).id();
    const auto args = node.arguments();
    if (std::ranges::any_of(args, [&](NodeId k) { return slopes_[k] == kNoNode; })) return kNoNode;
    if (std::ranges::all_of(args, [&](NodeId k) { return has_slope(k, 0); })) return number(0).id();
    const auto slope = [&](int k) { return Term(graph_, slopes_[args[k]]); };
    const auto value = [&](int k) { return Term(graph_, args[k]); };
    const auto periodic = [&](Term period) {
      frequencies.push_back((slope(0) / period).id());
      return number(0).id();
    };
    switch (node.op) {
      case Op::kNeg:
        return (-slope(0)).id();
      case Op::kAdd:
        return (slope(0) + slope(1)).id();
      case Op::kSub:
        return (slope(0) - slope(1)).id();
      case Op::kMul:
        if (!value(0).varies()) return (value(0) * slope(1)).id();
        return value(1).varies() ? kNoNode : (slope(0) * value(1)).id();
      case Op::kDiv:
        return value(1).varies() ? kNoNode : (slope(0) / value(1)).id();
      case Op::kSin:
      case Op::kCos:
      case Op::kTan:
        return periodic(number(2 * std::numbers::pi));
      case Op::kMod:
        return value(1).varies() ? kNoNode : periodic(value(1));
      default:
        return kNoNode;
    }
  }

  Graph& graph_;
  std::vector<NodeId> slopes_;
  std::vector<bool> uses_;
};

// Whether each frequency makes whole turns in `period`, whatever the parameters are.
bool repeat_after(const Model& model, const std::vector<NodeId>& frequencies, NodeId period) {
  constexpr double kRounding = 1e-13;  // relative, after a few operations
  for (std::uint64_t trial = 0; trial < 2; ++trial) {
    std::vector<double> parameters(model.parameters.size());
    for (std::size_t p = 0; p < parameters.size(); ++p) parameters[p] = 1 + mix_fraction(trial, p);
    for (const NodeId frequency : frequencies) {
      const double turns =
          model.value_of(frequency, parameters) * model.value_of(period, parameters);
      if (!(std::abs(turns - std::round(turns)) < kRounding * (1 + std::abs(turns)))) return false;
    }
  }
  return true;
}

NodeId common_period(Model& model, const std::vector<NodeId>& frequencies) {
  constexpr int kMostMultiples = 12;
  constexpr double kLongest = 1e15;  // in place of the period of a frequency that is 0
  const Term first(model.graph, frequencies[0]);
  for (int multiple = 1; multiple <= kMostMultiples; ++multiple) {
    const Term period = (multiple / first.apply(Op::kAbs)).apply(Op::kMin, first.number(kLongest));
    if (repeat_after(model, frequencies, period.id())) return period.id();
  }
  return kNoNode;
}

// The period of a remainder, which may have been multiplied or divided by constants. kNoNode for
// any other formula.
NodeId period_of_remainder(Term formula) {
  if (formula.op() == Op::kMod)
    return formula[1].varies() ? kNoNode : formula[1].apply(Op::kAbs).id();
  for (int side = 0; side < (formula.op() == Op::kMul   ? 2
                             : formula.op() == Op::kDiv ? 1
                                                        : 0);
       ++side) {
    const Term factor = formula[1 - side];
    const NodeId inner = factor.varies() ? kNoNode : period_of_remainder(formula[side]);
    if (inner != kNoNode)
      return Term(formula.graph(), inner).apply(formula.op(), factor.apply(Op::kAbs)).id();
  }
  return kNoNode;
}

// Wrapping moves a variable and each of its delayed terms at different times, so each must be used
// periodically by itself.
void infer_angle(Model& model, int i, const std::vector<NodeId>& formulas) {
  PeriodicUse use(model, i, formulas);
  for (int j = 0; j < model.delays.count(); ++j) {
    if (model.delays.terms[j].variable != i) continue;
    const PeriodicUse of_term(model, model.dimension() + j, formulas);
    const auto is_periodic = [&](NodeId formula) { return of_term.has_slope(formula, 0); };
    if (!std::ranges::all_of(formulas, is_periodic) || of_term.switches) return;
    std::ranges::copy(of_term.frequencies, std::back_inserter(use.frequencies));
  }
  const NodeId own = model.equations[i];
  // A map adds to its angle, unless it takes the remainder itself.
  const NodeId period = model.flow ? kNoNode : period_of_remainder({model.graph, own});
  const bool reduced = period != kNoNode;
  const double own_slope = model.flow || reduced ? 0 : 1;
  for (std::size_t k = 0; k < formulas.size(); ++k) {
    if (!use.has_slope(formulas[k], std::cmp_equal(k, i) ? own_slope : 0)) return;
  }
  if (use.frequencies.empty()) return;
  if (reduced) {
    if (!repeat_after(model, use.frequencies, period)) return;
    model.periods[i] = period;
    model.inferred_angle[i] = true;
    return;
  }
  // A flow must wrap at the end of a step what its switches use, and so at 0. Only a clock can do
  // without the values below.
  const bool at_switch = model.flow && use.switches;
  if (at_switch && model.graph[own].on_state) return;
  model.periods[i] = common_period(model, use.frequencies);
  model.inferred_angle[i] = model.periods[i] != kNoNode && !at_switch;
}

}  // namespace

void infer_angles(Model& model, const Settings& settings) {
  // A reset may set an angle to anything.
  if (!model.events.empty()) return;
  std::vector<NodeId> formulas = model.delays.equations;
  formulas.insert(formulas.end(), model.observables.begin(), model.observables.end());
  for (int i = 0; i < model.dimension(); ++i) {
    const bool has_threshold = settings.spike_threshold && settings.spike_variable == i;
    if (model.periods[i] == kNoNode && !model.positive[i] && !has_threshold)
      infer_angle(model, i, formulas);
  }
}

}  // namespace lyapscan
