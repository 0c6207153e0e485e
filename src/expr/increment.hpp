// How much a formula changes when some of its leaves move away from zero, written so that no digits
// cancel.
//
// Each node f gets its value f0 at zero and its increment df = f - f0. The increment follows from
// those of the arguments by an identity, such as d exp(u) = exp(u0) expm1(du). So it keeps its
// relative precision however small the leaves are.
#pragma once

#include <map>
#include <optional>

#include "expr/algebra.hpp"
#include "expr/probe.hpp"

namespace lyapscan {

class Increments {
 public:
  struct Split {
    Term at_zero, increment;
  };

  /// `probe` must have the leaves of `zeros` at 0, and the others at arbitrary values.
  Increments(Graph& graph, const LeafSet& zeros, Probe& probe)
      : graph_(graph), zeros_(zeros), probe_(probe) {}

  /// Empty if the formula has no value at zero, or has a function for which there is no identity.
  std::optional<Split> of(NodeId formula);

 private:
  std::optional<Split> split(Term f);
  std::optional<Term> increment_of(Term f, Term f0, const Split& a, const Split& b);
  Term log_ratio(Term f);

  Graph& graph_;
  const LeafSet& zeros_;
  Probe& probe_;
  std::map<NodeId, std::optional<Split>> known_;
};

}  // namespace lyapscan
