#include "expr/probe.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "expr/functions.hpp"

namespace lyapscan {

double Probe::operator[](NodeId id) {
  while (std::ssize(values_) <= id) {
    const Node& node = graph_[static_cast<NodeId>(values_.size())];
    const auto argument = [&](int i) {
      return node.args[i] == kNoNode ? 0 : values_[node.args[i]];
    };
    values_.push_back(node.op == Op::kConstant ? node.value
                      : node.arguments().empty()
                          ? leaves_(node)
                          : apply(node.op, argument(0), argument(1), argument(2)));
  }
  return values_[id];
}

bool Probe::cancels(NodeId id, double factor) {
  const Node& node = graph_[id];
  if (node.op != Op::kAdd && node.op != Op::kSub && node.op != Op::kLog && node.op != Op::kLog10)
    return false;
  const bool is_sum = node.op == Op::kAdd || node.op == Op::kSub;
  const double operand = is_sum ? std::abs((*this)[node.args[0]]) : 1;
  return std::isnormal(operand) && std::abs((*this)[id]) <= factor * operand;
}

double arbitrary_value(const Node& leaf, int seed) {
  return 0.2 + 0.7 * mix_fraction(mix(seed, static_cast<int>(leaf.op)), leaf.index);
}

LeafSet leaves_in(const Graph& graph, std::span<const NodeId> roots, Op kind) {
  LeafSet leaves = graph.needed_for(roots);
  std::erase_if(leaves, [&](NodeId id) { return graph[id].op != kind; });
  return leaves;
}

bool is_among(const Graph& graph, const LeafSet& set, const Node& leaf) {
  return std::ranges::any_of(
      set, [&](NodeId id) { return graph[id].op == leaf.op && graph[id].index == leaf.index; });
}

std::vector<LeafSet> sets_of_variables(const Graph& graph, std::span<const NodeId> roots) {
  constexpr std::size_t kMostForPairs = 16;  // their number grows as the square
  const LeafSet all = leaves_in(graph, roots, Op::kState);
  std::vector<LeafSet> sets;
  for (const NodeId leaf : all) sets.push_back({leaf});
  for (std::size_t i = 0; all.size() <= kMostForPairs && i < all.size(); ++i) {
    for (std::size_t j = i + 1; j < all.size(); ++j) sets.push_back({all[i], all[j]});
  }
  for (std::size_t i = 0; all.size() > 3 && i < all.size(); ++i)
    std::erase(sets.emplace_back(all), all[i]);
  if (all.size() > 2) sets.push_back(all);
  return sets;
}

}  // namespace lyapscan
