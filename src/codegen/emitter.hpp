#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "expr/graph.hpp"

namespace lyapscan {

/// Turns expressions into C++ statements over a number type `T`. Every identifier it writes is its
/// own and every literal a hexadecimal number, so no text of the user's can become code.
class Emitter {
 public:
  struct Code {
    std::string statements;
    Strings values;  ///< an expression for each root
    int operations = 0;
    std::vector<NodeId> roots;  ///< as they are computed, with their multiply-adds fused
    bool is_series = false;     ///< it comes from `in_order`
    bool is_hoisted = false;    ///< its terms in the parameters alone are among the constants
  };

  explicit Emitter(Graph& graph) : graph_(graph) {}

  /// The first constants, `c[0]` to `c[count - 1]`, are the modes or the draws. Call it first.
  void reserve(int count) { reserved_ = count; }

  /// Code that runs along the orbit. Terms that depend on parameters alone become `c[i]`.
  /// An expression rounds the same way in every call, whatever else is asked for with it.
  Code varying(std::span<const NodeId> roots) { return emit(roots, true); }

  /// The same for a long series: each statement comes just before its first use, which spares
  /// registers.
  Code in_order(std::span<const NodeId> roots) { return emit(roots, true, true); }

  /// Code that runs once a cell, from the parameters `p[i]`.
  Code unhoisted(std::span<const NodeId> roots) { return emit(roots, false); }

  /// The same for the terms that `varying` has hoisted. Call it last.
  Code hoisted() { return emit(std::vector(hoisted_), false); }

  /// The place among the constants of a term that has been hoisted.
  [[nodiscard]] int constant_of(NodeId id) const {
    return static_cast<int>(reserved_ + slots_.at(id));
  }

  /// The declarations of the tables' columns that the code so far reads.
  [[nodiscard]] std::string columns() const;

  /// The name under which `columns` declares these values.
  [[nodiscard]] std::string name_of_column(const double* values) const;

  /// The widest binary exponent among the literals so far.
  [[nodiscard]] int literal_range() const { return literal_range_; }

 private:
  Code emit(std::span<const NodeId> roots, bool hoist, bool depth_first = false);
  std::vector<NodeId> fuse(std::span<const NodeId> roots);
  void note_literal(double value);
  std::string name(NodeId id, bool hoist);
  std::string statement(NodeId id, bool hoist);
  std::string exponentials(std::span<const NodeId> ids, bool hoist);

  Graph& graph_;
  std::size_t reserved_ = 0;
  std::vector<NodeId> hoisted_;
  std::map<NodeId, std::size_t> slots_;
  std::map<double, std::size_t> columns_;  // their numbers, by key
  int literal_range_ = 0;
};

}  // namespace lyapscan
