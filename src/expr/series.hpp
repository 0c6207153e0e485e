// Taylor coefficients of a formula along a path, by the recurrences of automatic differentiation
// (Jorba and Zou, Experimental Mathematics 14, 2005). With f_k the coefficient of s^k,
//
//   (a b)_k = sum a_j b_(k-j),     f(u)_k = sum j u_j f'(u)_(k-j) / k.
//
// The second needs only a function's slope, so a new function needs no rule here.
#pragma once

#include <map>
#include <span>
#include <utility>

#include "expr/algebra.hpp"

namespace lyapscan {

class PowerSeries {
 public:
  /// With `symmetric`, a b and b a round alike, so equations that mirror each other go on doing so
  /// to the last bit. That costs an addition.
  explicit PowerSeries(bool symmetric) : symmetric_(symmetric) {}

  /// Coefficient 0 of a leaf is the leaf, and any other is 0 until it is set.
  void set(Term leaf, int k, Term coefficient);

  /// Coefficient k of `f`. Those of its leaves up to k must have been set. A choice keeps the
  /// branch that it has at s = 0.
  Term of(Term f, int k);

 private:
  Term derive(Term f, int k);
  Term product(Term a, Term b, int k);
  Term quotient(Term f, int k);
  Term function(Term f, int k);

  bool symmetric_;
  std::map<std::pair<NodeId, int>, Term> known_;
  std::map<NodeId, Term> stand_ins_;  // have the same coefficients from 1 on, and cost less
};

/// Whether formulas have no kink or jump, so that a series can follow them. The gamma functions
/// count as having one, since their series would cost more than they save.
bool is_analytic(const Graph& graph, std::span<const NodeId> roots);

}  // namespace lyapscan
