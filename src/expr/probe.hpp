// Formulas are asked questions by evaluating them at arbitrary points. A smooth formula that is
// zero at such a point is, in practice, zero everywhere.
#pragma once

#include <functional>
#include <vector>

#include "expr/graph.hpp"

namespace lyapscan {

/// The value of every node of a graph at one point. The graph may grow while it is in use.
class Probe {
 public:
  /// Gives the value of a leaf other than a constant.
  using Leaves = std::function<double(const Node&)>;

  Probe(const Graph& graph, Leaves leaves) : graph_(graph), leaves_(std::move(leaves)) {}

  double operator[](NodeId id);

  /// Whether a sum or difference is smaller than its operands by this factor or more. A logarithm
  /// counts as the difference between its argument and 1.
  bool cancels(NodeId id, double factor);

 private:
  const Graph& graph_;
  Leaves leaves_;
  std::vector<double> values_;
};

/// A number between 0.2 and 0.9 that depends only on the leaf and the seed. Most models are defined
/// at such values.
double arbitrary_value(const Node& leaf, int seed = 0);

/// Variables or parameters, as their leaves, in ascending order.
using LeafSet = std::vector<NodeId>;

/// The sets of variables that may become rare together, smallest first: each variable alone, each
/// pair if there are few, all but one, and all.
std::vector<LeafSet> sets_of_variables(const Graph& graph, std::span<const NodeId> roots);

/// The leaves of this kind that the formulas use.
LeafSet leaves_in(const Graph& graph, std::span<const NodeId> roots, Op kind);

/// Whether `leaf` is one of `set`.
bool is_among(const Graph& graph, const LeafSet& set, const Node& leaf);

}  // namespace lyapscan
