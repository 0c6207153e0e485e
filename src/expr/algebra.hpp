#pragma once

#include "expr/graph.hpp"

namespace lyapscan {

/// A node with operators that simplify as they build. Operands of a user's expression keep their
/// order, so symmetric equations stay symmetric to the last bit.
class Term {
 public:
  Term(Graph& graph, NodeId id) : graph_(&graph), id_(id) {}

  [[nodiscard]] NodeId id() const { return id_; }
  [[nodiscard]] Graph& graph() const { return *graph_; }
  [[nodiscard]] Op op() const { return node().op; }
  [[nodiscard]] bool varies() const { return node().varies(); }
  [[nodiscard]] bool is_constant() const { return op() == Op::kConstant; }
  [[nodiscard]] double value() const { return node().value; }
  [[nodiscard]] bool is(double number) const { return is_constant() && value() == number; }
  /// A constant of either sign, by which products are exact.
  [[nodiscard]] bool is_power_of_two() const;
  /// Argument `i`.
  Term operator[](int i) const { return {*graph_, node().args[i]}; }

  [[nodiscard]] Term number(double value) const { return {*graph_, graph_->constant(value)}; }
  [[nodiscard]] Term apply(Op op) const { return {*graph_, graph_->make(op, id_)}; }
  [[nodiscard]] Term apply(Op op, Term b) const { return {*graph_, graph_->make(op, id_, b.id_)}; }

 private:
  [[nodiscard]] const Node& node() const { return (*graph_)[id_]; }

  Graph* graph_;
  NodeId id_;
};

Term operator-(Term a);
Term operator+(Term a, Term b);
Term operator-(Term a, Term b);
Term operator*(Term a, Term b);
Term operator/(Term a, Term b);
inline Term operator*(double a, Term b) { return b.number(a) * b; }
inline Term operator/(double a, Term b) { return b.number(a) / b; }
inline Term operator+(double a, Term b) { return b.number(a) + b; }

Term power(Term base, Term exponent);
Term choose(Term condition, Term yes, Term no);
/// b if a < b, and else a. Unlike `max` it takes one comparison, and passes over a NaN in b.
Term greater_of(Term a, Term b);

/// A product whose parameter-only factors are gathered into one, which is then computed once a
/// cell. It rounds differently from `*`, so it is for derivatives.
Term times(Term a, Term b);

}  // namespace lyapscan
