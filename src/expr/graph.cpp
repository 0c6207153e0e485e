#include "expr/graph.hpp"

#include <algorithm>
#include <bit>

#include "base/errors.hpp"
#include "base/limits.hpp"
#include "base/random.hpp"

namespace lyapscan {

std::size_t Graph::KeyHash::operator()(const Key& key) const {
  return mix(mix(key[0], key[1]), key[2]);
}

NodeId Graph::constant(double value) { return intern({.value = value}); }

NodeId Graph::leaf(Op op, int index) {
  return intern({.op = op, .index = index, .on_time = op == Op::kTime, .on_state = op > Op::kTime});
}

NodeId Graph::make(Op op, NodeId a, NodeId b, NodeId c) {
  Node node = {.op = op, .args = {a, b, c}};
  for (const NodeId argument : node.arguments()) {
    node.on_time = node.on_time || nodes_[argument].on_time;
    node.on_state = node.on_state || nodes_[argument].on_state;
  }
  return intern(node);
}

NodeId Graph::intern(const Node& node) {
  const auto pair = [](int high, int low) {
    return static_cast<std::uint64_t>(high) << 32 | static_cast<std::uint32_t>(low);
  };
  const Key key = {std::bit_cast<std::uint64_t>(node.value), pair(node.args[0], node.args[1]),
                   pair(node.args[2], node.index << 8 | static_cast<int>(node.op))};
  if (const auto found = ids_.find(key); found != ids_.end()) return found->second;
  if (size() == most_nodes_) {
    reject("the equations and their derivatives need more than the limit of {} operations",
           most_nodes_);
  }
  nodes_.push_back(node);
  return ids_[key] = size() - 1;
}

std::vector<NodeId> Graph::needed_for(std::span<const NodeId> roots) const {
  std::vector<bool> is_listed(nodes_.size());
  std::vector<NodeId> order;
  const auto list = [&](NodeId id) {
    if (!is_listed[id]) order.push_back(id);
    is_listed[id] = true;
  };
  std::ranges::for_each(roots, list);
  for (std::size_t next = 0; next < order.size();)
    std::ranges::for_each(nodes_[order[next++]].arguments(), list);
  std::ranges::sort(order);
  return order;
}

std::vector<NodeId> with_nodes(Graph& graph, std::span<const NodeId> roots,
                               const std::function<NodeId(NodeId, const Node&)>& replace) {
  Replacements copies = {{kNoNode, kNoNode}};
  for (const NodeId id : graph.needed_for(roots)) {
    Node node = graph[id];
    for (NodeId& argument : node.args) argument = copies[argument];
    copies[id] = replace(id, node);
  }
  std::vector<NodeId> copied;
  for (const NodeId root : roots) copied.push_back(copies[root]);
  return copied;
}

std::vector<NodeId> with_leaves(Graph& graph, std::span<const NodeId> roots,
                                const std::function<NodeId(NodeId, const Node&)>& replace) {
  return with_nodes(graph, roots, [&](NodeId id, const Node& node) {
    const auto [a, b, c] = node.args;
    return a == kNoNode ? replace(id, node) : graph.make(node.op, a, b, c);
  });
}

}  // namespace lyapscan
