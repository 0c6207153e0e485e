#include "codegen/tape_writer.hpp"

#include <map>
#include <optional>
#include <unordered_map>

#include "expr/columns.hpp"
#include "expr/functions.hpp"

namespace lyapscan {
namespace {

using generic::Instruction;
using generic::Operand;
using generic::Operation;

Operation operation_for(Op op) {
  static const std::map<Op, Operation> own = {{Op::kNeg, Operation::kNegate},
                                              {Op::kAdd, Operation::kAdd},
                                              {Op::kSub, Operation::kSubtract},
                                              {Op::kMul, Operation::kMultiply},
                                              {Op::kDiv, Operation::kDivide},
                                              {Op::kFma, Operation::kMultiplyAdd},
                                              {Op::kLess, Operation::kLess},
                                              {Op::kLessEqual, Operation::kLessEqual},
                                              {Op::kEqual, Operation::kEqual},
                                              {Op::kNotEqual, Operation::kNotEqual},
                                              {Op::kIf, Operation::kSelect},
                                              {Op::kExp, Operation::kExp},
                                              {Op::kExp2, Operation::kExp2},
                                              {Op::kSin, Operation::kSin},
                                              {Op::kCos, Operation::kCos},
                                              {Op::kConstant, Operation::kLiteral},
                                              {Op::kTableEntry, Operation::kTableEntry},
                                              {Op::kTableInterval, Operation::kTableInterval}};
#define LYAPSCAN_ENTRY_OF(name) {#name, Operation::name},
  static const std::map<std::string_view, Operation> called = {
      LYAPSCAN_UNARY_FUNCTIONS(LYAPSCAN_ENTRY_OF) LYAPSCAN_BINARY_FUNCTIONS(LYAPSCAN_ENTRY_OF)};
#undef LYAPSCAN_ENTRY_OF
  const auto found = own.find(op);
  return found != own.end() ? found->second : called.at(function_for(op).name);
}

class TapeWriter {
 public:
  TapeWriter(const Graph& graph, const Emitter& emitter, bool is_hoisted)
      : graph_(graph), emitter_(emitter), is_hoisted_(is_hoisted) {}

  ModelTape run(const std::string& name, const std::vector<NodeId>& roots, Destinations where) {
    tape_.name = name;
    std::vector<Operand> targets;
    const int count = static_cast<int>(roots.size()) - (where.ends_with_alarm ? 1 : 0);
    for (int k = 0, values = 0; k < count; ++k) {
      const int entry = k - where.entries_from;
      targets.push_back(entry >= 0 && entry < where.entries ? Operand{generic::kEntries, entry}
                                                            : Operand{generic::kValues, values++});
      // A result is computed where it is wanted, which spares a copy.
      if (!given(roots[k])) places_.try_emplace(roots[k], targets[k]);
    }
    for (const NodeId root : roots) list_steps(root);
    for (const NodeId root : roots) ++uses_[root];
    for (const Step& step : steps_) write(step);
    for (int k = 0; k < count; ++k) {
      const Operand place = place_of(roots[k]);
      if (place != targets[k])
        tape_.instructions.push_back({Operation::kCopy, targets[k], place, {}, {}, 0});
    }
    if (where.ends_with_alarm)
      tape_.instructions.push_back({Operation::kRaise, {}, place_of(roots.back()), {}, {}, 0});
    return std::move(tape_);
  }

 private:
  struct Step {
    NodeId id;
    Operation operation;
    std::array<NodeId, 3> arguments;
  };

  // The place of a term that is an input or a constant of the cell. There is none if the tape must
  // compute the term.
  [[nodiscard]] std::optional<Operand> given(NodeId id) const {
    const Node& node = graph_[id];
    if (node.op == Op::kConstant || node.op == Op::kNeg) return std::nullopt;
    if (is_hoisted_ && !node.varies())
      return Operand{generic::kConstants, emitter_.constant_of(id)};
    static const std::map<Op, generic::Space> leaves = {{Op::kParameter, generic::kParameters},
                                                        {Op::kState, generic::kState},
                                                        {Op::kEntry, generic::kEntries},
                                                        {Op::kTangent, generic::kTangent},
                                                        {Op::kMode, generic::kConstants},
                                                        {Op::kDraw, generic::kConstants},
                                                        {Op::kTime, generic::kTime},
                                                        {Op::kStep, generic::kStep}};
    const auto leaf = leaves.find(node.op);
    return leaf == leaves.end() ? std::nullopt : std::optional(Operand{leaf->second, node.index});
  }

  [[nodiscard]] Operand place_of(NodeId id) const {
    if (id == kNoNode) return {};
    const auto place = given(id);
    return place ? *place : places_.at(id);
  }

  // One negated argument is folded into a multiply-add. This does not change the result.
  [[nodiscard]] Step step_for(NodeId id) const {
    Step step = {id, operation_for(graph_[id].op), graph_[id].args};
    if (reads_table(graph_[id].op)) step.arguments[1] = kNoNode;  // the instruction has the column
    for (int k = 0; k < 3 && step.operation == Operation::kMultiplyAdd; ++k) {
      const Node& argument = graph_[step.arguments[k]];
      if (argument.op != Op::kNeg) continue;
      step.arguments[k] = argument.args[0];
      step.operation = k == 2 ? Operation::kMultiplySubtract : Operation::kNegatedMultiplyAdd;
    }
    return step;
  }

  // Each step comes just before its first use, so few values are alive at once. A long sum is too
  // deep for recursion.
  void list_steps(NodeId root) {
    std::vector<std::pair<Step, int>> open;  // and how many of its arguments have been seen
    const auto visit = [&](NodeId id) {
      if (id != kNoNode && !given(id) && uses_.try_emplace(id, 0).second)
        open.emplace_back(step_for(id), 0);
    };
    for (visit(root); !open.empty();) {
      auto& [step, seen] = open.back();
      if (seen < 3) {
        visit(step.arguments[seen++]);
        continue;
      }
      for (const NodeId argument : step.arguments) ++uses_[argument];
      steps_.push_back(step);
      open.pop_back();
    }
  }

  void write(const Step& step) {
    const auto [a, b, c] = step.arguments;
    Instruction instruction = {step.operation, {},          place_of(a),
                               place_of(b),    place_of(c), graph_[step.id].value};
    if (const Node& node = graph_[step.id]; reads_table(node.op)) {
      const auto column = column_of(graph_[node.args[1]].value);
      instruction.column = column.data();
      instruction.column_length = static_cast<int>(column.size());
    }
    for (const NodeId argument : step.arguments) {
      if (argument == kNoNode || --uses_[argument] > 0) continue;
      const Operand place = place_of(argument);
      if (place.space == generic::kTemporaries) free_.push_back(place.index);
    }
    if (!places_.contains(step.id)) {
      if (free_.empty()) free_.push_back(tape_.temporaries++);
      places_[step.id] = {generic::kTemporaries, free_.back()};
      free_.pop_back();
    }
    instruction.result = places_[step.id];
    if (!tape_.instructions.empty()) {
      Instruction& before = tape_.instructions.back();
      before.is_continued =
          step.operation == Operation::kMultiplyAdd && instruction.c == before.result;
    }
    tape_.instructions.push_back(instruction);
  }

  const Graph& graph_;
  const Emitter& emitter_;
  bool is_hoisted_;
  std::vector<Step> steps_;
  std::unordered_map<NodeId, int> uses_;  // that are still to come
  std::unordered_map<NodeId, Operand> places_;
  std::vector<int> free_;  // temporaries
  ModelTape tape_;
};

}  // namespace

ModelTape write_tape(const std::string& name, const Graph& graph, const Emitter& emitter,
                     const Emitter::Code& code, Destinations destinations) {
  return TapeWriter(graph, emitter, code.is_hoisted).run(name, code.roots, destinations);
}

}  // namespace lyapscan
