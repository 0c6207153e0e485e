#pragma once

#include <optional>
#include <string>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "expr/graph.hpp"

namespace lyapscan {

/// An expression as the user wrote it.
struct Formula {
  std::string text;
  Place place;
};

/// The declared names an expression may use.
class Scope {
 public:
  virtual ~Scope() = default;
  /// `depth` is the nesting so far, to be passed on when the name stands for another formula.
  virtual std::optional<NodeId> find(const std::string& name, const Place& place, int depth) = 0;
  [[nodiscard]] virtual Strings names() const = 0;
  /// A call of one of the random functions. Throws InputError where there can be none.
  virtual NodeId draw(const std::string& function, std::span<const NodeId> arguments,
                      const Place& place);
  /// Likewise, a formula's value a time `lag` ago.
  virtual NodeId delay(NodeId formula, NodeId lag, const Place& place);
  [[nodiscard]] virtual bool has_table(const std::string& /*name*/) const { return false; }
  /// The value of a table that it has.
  virtual NodeId table_at(const std::string& /*name*/, NodeId /*argument*/) { return kNoNode; }
};

/// Adds a formula to the graph exactly as written. `role` completes error messages, as in
/// "the equation for y". Throws InputError.
NodeId parse_formula(const Formula& formula, const std::string& role, Graph& graph, Scope& scope,
                     int depth = 0);

/// The finite value of a formula with no variables, such as "8/3" or "2*pi".
double parse_number(const Formula& formula, const std::string& role);

}  // namespace lyapscan
