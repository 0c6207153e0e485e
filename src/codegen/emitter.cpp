#include "codegen/emitter.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <set>

#include "expr/columns.hpp"
#include "expr/functions.hpp"

namespace lyapscan {
namespace {

Term fused(Term a, Term b, Term c) {
  return {a.graph(), a.graph().make(Op::kFma, a.id(), b.id(), c.id())};
}

bool is_product(Term term) { return term.op() == Op::kMul && term.varies(); }

// The sign goes to the factor that is computed once a cell.
Term fused_negative(Term product, Term addend) {
  const int side = product[0].varies() ? 1 : 0;
  return fused(product[side].apply(Op::kNeg), product[1 - side], addend);
}

// `sum` times log2 e, if each of its terms has a factor that is computed once a cell and can take
// that up. The rounding is then no more than the factor's own. A literal power of two has none.
std::optional<Term> in_base_two(Term sum, int depth = 0) {
  constexpr int kDepth = 8;  // bounds the recursion; the optimiser writes shorter sums
  const auto scaled = [](Term fixed) { return std::numbers::log2e * fixed; };
  if (!sum.varies()) return scaled(sum);
  for (int side = 0; side < 2 && sum.op() == Op::kMul; ++side) {
    const Term factor = sum[side];
    if (factor.is_power_of_two()) return {};
    if (!factor.varies()) return scaled(factor) * sum[1 - side];
  }
  if (depth == kDepth) return {};
  if (sum.op() != Op::kNeg && sum.op() != Op::kAdd && sum.op() != Op::kSub) return {};
  const auto first = in_base_two(sum[0], depth + 1);
  if (!first) return {};
  if (sum.op() == Op::kNeg) return -*first;
  const auto second = in_base_two(sum[1], depth + 1);
  return second ? std::optional(first->apply(sum.op(), *second)) : std::nullopt;
}

// One operation whose arguments are already fused.
Term fuse_operation(Term term) {
  const Op op = term.op();
  if (op == Op::kAdd || op == Op::kSub) {
    const Term a = term[0];
    const Term b = term[1];
    if (is_product(b)) return op == Op::kAdd ? fused(b[0], b[1], a) : fused_negative(b, a);
    if (is_product(a)) return fused(a[0], a[1], op == Op::kAdd ? b : -b);
  }
  if (op == Op::kDiv && !term[1].varies()) {
    // Markstein's correction makes a product with the reciprocal round like the quotient.
    const Term inverse = 1 / term[1];
    const Term guess = term[0].apply(Op::kMul, inverse);
    return fused(fused(guess, -term[1], term[0]), inverse, guess);
  }
  return term;
}

// Fuses a sum that is not yet among `copies`, though the varying factors of its terms are.
Term fuse_sum(Term sum, const std::map<NodeId, NodeId>& copies) {
  if (!sum.varies()) return sum;
  if (const auto known = copies.find(sum.id()); known != copies.end()) {
    return {sum.graph(), known->second};
  }
  const Term first = fuse_sum(sum[0], copies);
  if (sum.op() == Op::kNeg) return first.apply(Op::kNeg);
  return fuse_operation(first.apply(sum.op(), fuse_sum(sum[1], copies)));
}

bool is_exponential(Op op) { return op == Op::kExp || op == Op::kExp2; }

// A sign goes where it is used, and one statement gives the sine and cosine of each of `angles`.
bool needs_statement(const Node& node, std::set<NodeId>& angles) {
  const bool circular = node.op == Op::kSin || node.op == Op::kCos;
  return circular ? angles.insert(node.args[0]).second : node.op != Op::kNeg;
}

std::vector<NodeId> by_first_use(const Graph& graph, std::span<const NodeId> roots) {
  std::vector<NodeId> order;
  std::vector<bool> seen(graph.size());
  const auto visit = [&](const auto& self, NodeId id) -> void {
    if (seen[id]) return;
    seen[id] = true;
    for (const NodeId argument : graph[id].arguments()) self(self, argument);
    order.push_back(id);
  };
  for (const NodeId root : roots) visit(visit, root);
  return order;
}

const char* symbol_of(Op op) {
  switch (op) {
    case Op::kAdd:
      return "+";
    case Op::kSub:
      return "-";
    case Op::kMul:
      return "*";
    case Op::kDiv:
      return "/";
    case Op::kLess:
      return "<";
    case Op::kLessEqual:
      return "<=";
    case Op::kEqual:
      return "==";
    case Op::kNotEqual:
      return "!=";
    default:
      return nullptr;
  }
}

// Roughly, in multiply-adds.
int cost_of(Op op) {
  if (reads_table(op)) return op == Op::kTableEntry ? 6 : 60;
  if (op >= Op::kGamma) return 200;
  if (op == Op::kPow || op >= Op::kAsin) return 80;
  const bool simple = op < Op::kPow || op == Op::kAbs || op == Op::kFloor;
  return op == Op::kDiv || op == Op::kSqrt || op == Op::kMod ? 6 : simple ? 1 : 18;
}

}  // namespace

std::vector<NodeId> Emitter::fuse(std::span<const NodeId> roots) {
  std::map<NodeId, NodeId> copies = {{kNoNode, kNoNode}};
  for (const NodeId id : graph_.needed_for(roots)) {
    const Node node = graph_[id];
    copies[id] = id;
    if (!node.varies() || node.arguments().empty()) continue;
    // Base two spares an exponential three multiply-adds.
    if (const auto power = node.op == Op::kExp ? in_base_two(Term(graph_, id)[0]) : std::nullopt) {
      copies[id] = fuse_sum(*power, copies).apply(Op::kExp2).id();
      continue;
    }
    const NodeId copy =
        graph_.make(node.op, copies[node.args[0]], copies[node.args[1]], copies[node.args[2]]);
    copies[id] = fuse_operation(Term(graph_, copy)).id();
  }
  std::vector<NodeId> result;
  for (const NodeId root : roots) result.push_back(copies[root]);
  return result;
}

void Emitter::note_literal(double value) {
  if (value != 0) literal_range_ = std::max(literal_range_, std::abs(std::ilogb(value)));
}

std::string Emitter::name(NodeId id, bool hoist) {
  const Node& node = graph_[id];
  if (node.op == Op::kConstant) {
    note_literal(node.value);
    return fmt::format("T({:a})", node.value);
  }
  // A sign costs nothing inside a multiply-add, and a register if it is hoisted.
  if (node.op == Op::kNeg) return "(-" + name(node.args[0], hoist) + ")";
  if (hoist && !node.varies()) {
    if (slots_.try_emplace(id, hoisted_.size()).second) hoisted_.push_back(id);
    return fmt::format("c[{}]", reserved_ + slots_[id]);
  }
  switch (node.op) {
    case Op::kParameter:
      return fmt::format("p[{}]", node.index);
    case Op::kState:
      return fmt::format("x[{}]", node.index);
    case Op::kEntry:
      return fmt::format("j[{}]", node.index);
    case Op::kTangent:
      return fmt::format("v[{}]", node.index);
    case Op::kMode:
    case Op::kDraw:
      return fmt::format("c[{}]", node.index);
    case Op::kTime:
      return "t";
    case Op::kStep:
      return "h";
    case Op::kSin:
      return fmt::format("circle{}.sin", node.args[0]);
    case Op::kCos:
      return fmt::format("circle{}.cos", node.args[0]);
    default:
      return fmt::format(fmt::runtime(is_comparison(node.op) ? "truth<T>(n{})" : "n{}"), id);
  }
}

std::string Emitter::statement(NodeId id, bool hoist) {
  const Node node = graph_[id];
  if (reads_table(node.op)) {
    const double key = graph_[node.args[1]].value;
    const auto [column, is_new] = columns_.try_emplace(key, columns_.size());
    if (is_new) std::ranges::for_each(column_of(key), [&](double value) { note_literal(value); });
    return fmt::format("    const T n{} = {}({}, kColumn{}, {});\n", id, function_for(node.op).name,
                       name(node.args[0], hoist), column->second, column_of(key).size());
  }
  Strings arguments;
  for (const NodeId argument : node.arguments()) arguments.push_back(name(argument, hoist));
  if (node.op == Op::kSin || node.op == Op::kCos) {
    return fmt::format("    const Circle<T> circle{} = circle({});\n", node.args[0], arguments[0]);
  }
  if (const char* symbol = symbol_of(node.op)) {
    return fmt::format("    const auto n{} = {} {} {};\n", id, arguments[0], symbol, arguments[1]);
  }
  std::string_view callee = "fma";
  if (node.op == Op::kIf) {
    const Node& test = graph_[node.args[0]];
    const bool is_mask = is_comparison(test.op) && (!hoist || test.varies());
    arguments[0] = is_mask ? fmt::format("n{}", node.args[0]) : arguments[0] + " != T(0)";
    callee = "select";
  } else if (node.op != Op::kFma) {
    callee = function_for(node.op).name;
  }
  return fmt::format("    const T n{} = {}({});\n", id, callee, join(arguments));
}

std::string Emitter::columns() const {
  std::string text;
  for (const auto& [key, number] : columns_)
    text += fmt::format("LYAPSCAN_COLUMN kColumn{}[] = {{{:a}}};\n", number,
                        fmt::join(column_of(key), ","));
  return text;
}

std::string Emitter::name_of_column(const double* values) const {
  const auto column = std::ranges::find(
      columns_, values, [](const auto& each) { return column_of(each.first).data(); });
  return fmt::format("kColumn{}", column->second);
}

// Long chains of multiply-adds run fastest side by side.
std::string Emitter::exponentials(std::span<const NodeId> ids, bool hoist) {
  std::string text;
  while (!ids.empty()) {
    const auto group = ids.first(ids.size() == 3 ? 3 : std::min<std::size_t>(ids.size(), 2));
    ids = ids.subspan(group.size());
    Strings arguments;
    unsigned base_two = 0;
    for (const NodeId id : group) {
      if (graph_[id].op == Op::kExp2) base_two |= 1U << arguments.size();
      arguments.push_back(name(graph_[id].args[0], hoist));
    }
    text += fmt::format("    const auto e{} = exp_each<{}>(Array<T, {}>{{{{{}}}}}, flag);\n",
                        group[0], base_two, group.size(), join(arguments));
    for (std::size_t k = 0; k < group.size(); ++k)
      text += fmt::format("    const T& n{} = e{}[{}];\n", group[k], group[0], k);
  }
  return text;
}

Emitter::Code Emitter::emit(std::span<const NodeId> roots, bool hoist, bool depth_first) {
  const auto outputs = fuse(roots);
  // Odd stages hold the exponentials that do not depend on each other, even ones all else.
  std::vector<std::vector<NodeId>> stages;
  std::map<NodeId, std::size_t> stage_of;
  std::set<NodeId> angles;
  Code code;
  for (const NodeId id : depth_first ? by_first_use(graph_, outputs) : graph_.needed_for(outputs)) {
    const Node node = graph_[id];
    if (node.arguments().empty() || (hoist && !node.varies())) continue;
    std::size_t stage = 0;
    for (const NodeId argument : node.arguments())
      stage = std::max(stage, (stage_of[argument] + 1) / 2 * 2);
    stage_of[id] = stage += is_exponential(node.op) ? 1 : 0;
    if (!needs_statement(node, angles)) continue;
    stages.resize(std::max(stages.size(), stage + 1));
    stages[stage].push_back(id);
    code.operations += cost_of(node.op);
  }
  for (std::size_t stage = 0; stage < stages.size(); ++stage) {
    if (stage % 2 == 1) {
      code.statements += exponentials(stages[stage], hoist);
    } else {
      for (const NodeId id : stages[stage]) code.statements += statement(id, hoist);
    }
  }
  for (const NodeId id : outputs) code.values.push_back(name(id, hoist));
  code.roots = outputs;
  code.is_series = depth_first;
  code.is_hoisted = hoist;
  return code;
}

}  // namespace lyapscan
