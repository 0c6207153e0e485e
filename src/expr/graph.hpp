#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "base/limits.hpp"

namespace lyapscan {

enum class Op : std::uint8_t {
  // Leaves. `kEntry` and `kTangent` are the inputs of generated tangent code, `kMode` is the
  // level of a switch, `kDraw` a random number, and `kStep` the length of a Taylor step.
  kConstant,
  kParameter,
  kTime,
  kState,
  kEntry,
  kTangent,
  kMode,
  kDraw,
  kStep,
  // Operators.
  kNeg,
  kAdd,
  kSub,
  kMul,
  kDiv,
  kFma,
  kLess,
  kLessEqual,
  kEqual,
  kNotEqual,
  kIf,
  // Functions.
  kPow,
  kExp,
  kExp2,  ///< like kFma, made only by the emitter
  kLog,
  kLog10,
  kSqrt,
  kAbs,
  kSign,
  kFloor,
  kMod,
  kMin,
  kMax,
  kSin,
  kCos,
  kTan,
  kAtan,
  kAtan2,
  kSinh,
  kCosh,
  kTanh,
  // A declared name shadows these, since studies that use the names came first.
  kExpm1,
  kLog1p,
  kAsin,
  kAcos,
  kErf,
  kErfc,
  kGamma,
  kLgamma,
  // Only in derivatives, and for positive arguments.
  kDigamma,
  kZeta,
  // Of a mean, and the standard normal draw that picks its quantile.
  kPoisson,
  // Of a row or a value, and the key of a table's column. expr/columns.hpp describes them.
  kTableEntry,
  kTableInterval,
};

inline bool reads_table(Op op) { return op >= Op::kTableEntry; }

inline bool is_arithmetic(Op op) { return op >= Op::kNeg && op <= Op::kDiv; }
inline bool is_comparison(Op op) { return op >= Op::kLess && op <= Op::kNotEqual; }

/// Whether the value jumps at some value of the arguments.
inline bool is_jump(Op op) {
  return is_comparison(op) || op == Op::kSign || op == Op::kFloor || op == Op::kMod;
}

/// Far from 0 such a function, or its slope, is flat or exponential.
inline bool has_front(Op op) {
  return op == Op::kExp || op == Op::kExpm1 || op == Op::kTanh || op == Op::kCosh ||
         op == Op::kSinh || op == Op::kErf || op == Op::kErfc;
}

using NodeId = int;
constexpr NodeId kNoNode = -1;

/// For each of some leaves, the formula that takes its place or gives its rate.
using Replacements = std::map<NodeId, NodeId>;

struct Node {
  Op op = Op::kConstant;
  std::array<NodeId, 3> args = {kNoNode, kNoNode, kNoNode};
  double value = 0;  ///< of a constant
  int index = 0;     ///< of any other leaf
  bool on_time = false;
  bool on_state = false;

  /// Changes along an orbit.
  [[nodiscard]] bool varies() const { return on_time || on_state; }
  [[nodiscard]] std::span<const NodeId> arguments() const {
    std::size_t count = 0;
    while (count < args.size() && args[count] != kNoNode) ++count;
    return {args.data(), count};
  }
};

/// Expressions in which equal subexpressions are one node. A node comes after its arguments, so a
/// loop over ids evaluates them in order.
class Graph {
 public:
  Graph() = default;
  explicit Graph(int most_nodes) : most_nodes_(most_nodes) {}

  NodeId constant(double value);
  NodeId leaf(Op op, int index = 0);
  /// Exactly as given: nothing is simplified. Throws InputError if the graph grows past its limit.
  NodeId make(Op op, NodeId a, NodeId b = kNoNode, NodeId c = kNoNode);

  const Node& operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

  /// The nodes that `roots` need, in order of evaluation.
  [[nodiscard]] std::vector<NodeId> needed_for(std::span<const NodeId> roots) const;

 private:
  using Key = std::array<std::uint64_t, 3>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  NodeId intern(const Node& node);

  int most_nodes_ = limits::kNodes;
  std::vector<Node> nodes_;
  std::unordered_map<Key, NodeId, KeyHash> ids_;
};

/// A copy of some formulas in which each node becomes `replace(id, node)`. The arguments of `node`
/// are already copies.
std::vector<NodeId> with_nodes(Graph& graph, std::span<const NodeId> roots,
                               const std::function<NodeId(NodeId, const Node&)>& replace);

/// The same for the leaves alone. All else stays exactly as written.
std::vector<NodeId> with_leaves(Graph& graph, std::span<const NodeId> roots,
                                const std::function<NodeId(NodeId, const Node&)>& replace);

}  // namespace lyapscan
