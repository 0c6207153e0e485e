#include "expr/tape.hpp"

#include <cmath>

#include "expr/functions.hpp"

namespace lyapscan {

Tape::Tape(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<int> slots(graph.size());
  for (const NodeId id : graph.needed_for(roots)) {
    const Node& node = graph[id];
    slots[id] = static_cast<int>(values_.size());
    values_.push_back(node.value);
    if (node.op == Op::kConstant) continue;
    Instruction instruction = {node.op, slots[id], {node.index, 0, 0}};
    for (std::size_t i = 0; i < node.arguments().size(); ++i) {
      instruction.args[i] = slots[node.args[i]];
    }
    (node.varies() ? varying_ : fixed_).push_back(instruction);
  }
  for (const NodeId root : roots) outputs_.push_back(slots[root]);
}

void Tape::set_parameters(const double* parameters) { execute(fixed_, parameters, 0); }

void Tape::run(const double* state, double time) { execute(varying_, state, time); }

void Tape::execute(const std::vector<Instruction>& program, const double* inputs, double time) {
  double* const v = values_.data();
  for (const auto& [op, target, args] : program) {
    const auto [a, b, c] = args;
    // The commonest operations are spelt out to save a call.
    switch (op) {
      case Op::kParameter:
      case Op::kState:
        v[target] = inputs[a];
        break;
      case Op::kTime:
        v[target] = time;
        break;
      case Op::kAdd:
        v[target] = v[a] + v[b];
        break;
      case Op::kSub:
        v[target] = v[a] - v[b];
        break;
      case Op::kMul:
        v[target] = v[a] * v[b];
        break;
      case Op::kDiv:
        v[target] = v[a] / v[b];
        break;
      case Op::kExp:
        v[target] = std::exp(v[a]);
        break;
      default:
        v[target] = apply(op, v[a], v[b], v[c]);
    }
  }
}

}  // namespace lyapscan
