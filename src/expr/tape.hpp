#pragma once

#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace lyapscan {

/// Evaluates expressions in plain doubles. Not for sharing between threads; copy it instead.
class Tape {
 public:
  Tape(const Graph& graph, std::span<const NodeId> roots);

  /// Computes all that depends on parameters alone. Call it first.
  void set_parameters(const double* parameters);
  void run(const double* state, double time = 0);

  /// The value of root `i`.
  double operator[](std::size_t i) const { return values_[outputs_[i]]; }

 private:
  struct Instruction {
    Op op;
    int target;
    std::array<int, 3> args;  // for a leaf, its index
  };

  void execute(const std::vector<Instruction>& program, const double* inputs, double time);

  std::vector<Instruction> fixed_;
  std::vector<Instruction> varying_;
  std::vector<double> values_;
  std::vector<int> outputs_;
};

}  // namespace lyapscan
