#pragma once

#include <optional>
#include <string>
#include <vector>

#include "codegen/emitter.hpp"
#include "codegen/model_source.hpp"
#include "expr/algebra.hpp"
#include "model/hybrid.hpp"
#include "model/model.hpp"
#include "model/noisy_step.hpp"

namespace lyapscan {

/// Writes the functions that every generated `struct Model` has, both as code and as tapes.
class ModelWriter {
 protected:
  explicit ModelWriter(const Model& model)
      : model_(model),
        n_(model.dimension()),
        graph_(model.is_matrix_free() ? limits::kMatrixFreeNodes : limits::kNodes),
        emitter_(graph_) {
    source_.variables.resize(n_);
  }

  // The first `count` constants change along an orbit.
  void reserve_constants(int count) { emitter_.reserve(reserved_ = count); }

  Term leaf(Op op, int index) { return {graph_, graph_.leaf(op, index)}; }
  Term number(double value) { return {graph_, graph_.constant(value)}; }
  std::vector<NodeId> copied(std::span<const NodeId> roots);
  void function(const std::string& type, const std::string& name, const std::string& parameters,
                const std::string& body, const std::string& more_types = "");
  void tape(const std::string& name, const Emitter::Code& code, Destinations destinations = {});
  // Writes both the code and the tape of a function that returns the values of `code`.
  void returning(const std::string& type, const std::string& name, const std::string& parameters,
                 const Emitter::Code& code);

  // Loops that can take the place of `body`, which is the code of the latest tape. There are none
  // unless it is long and repeats itself. The other arguments are those of a Spelling.
  std::optional<std::string> loops_for(const std::string& body, const std::string& written_value,
                                       const std::string& read_value);

  // Returns the number of constants.
  int prepare();

  // Makes `evaluate` and `linearise` raise their flag where a population's equation has lost its
  // digits. `model` is the one whose equations are followed, without noise.
  void watch_digits(const Model& model, bool single);

  void evaluate(const std::vector<NodeId>& equations, const std::string& state,
                const std::string& at);

  // Returns its cost in operations.
  int linearise(const std::vector<NodeId>& equations, const std::vector<NodeId>& entries,
                const std::string& state, const std::string& at);

  // `wrap` brings angles into [0, period), or inferred ones within a period of 0. `centre` brings
  // their differences around zero.
  void angles(const std::string& state, const std::string& c);

  // The functions of a flow's switches and events, apart from its jumps.
  void switching(const HybridSystem& hybrid, const std::string& at);
  // Writes `inverse_step_bound`, which may be the constant 0.
  void bound_on_step(NodeId inverse_bound, const std::string& at);
  void noise(const NoisyStep& step, const std::string& state, const std::string& at);

  // Writes a function that gives these values, each below 256, by their index.
  void index_table(const std::string& name, const std::vector<int>& values);

  // Returns the number of periods.
  std::size_t forcing();

  // The counts that every model states, as kernels/model.hpp names them.
  struct Counts {
    int constants;
    std::size_t entries;
    int operations;
    std::size_t periods;
    int exponents, directions;
  };
  // States a constant member, in place of its default.
  void trait(const std::string& name, int value) { state_trait("int", name, value); }
  void trait(const std::string& name, std::size_t count) { state_trait("int", name, count); }
  void trait(const std::string& name, bool value) { state_trait("bool", name, value ? 1 : 0); }

  // The text and the tapes of the traits and functions so far.
  ModelSource finish(const Counts& counts, bool single);

  const Model& model_;
  int n_, reserved_ = 0;
  Graph graph_;
  Emitter emitter_;
  std::vector<NodeId> periods_;
  std::optional<NodeId> lost_digits_;

 private:
  void state_trait(const char* type, const std::string& name, std::uint64_t value);
  // Writes the function `test` of a set of variables, and gives them `flag`. Returns their number.
  int set_of_variables(const char* test, unsigned char flag, const std::vector<bool>& members);
  // The same as `loops_for`, for a function that returns its values. Without loops it gives `body`.
  std::string returning_loops_or(const std::string& body, const std::string& type);
  // The code of some formulas, followed by the test for lost digits if there is one.
  Emitter::Code watched(std::vector<NodeId> roots);

  std::string members_;      // that belong to the model's shape
  std::string own_members_;  // that follow from its equations
  std::string tables_;       // that loops read
  std::string functions_;
  ModelSource source_;
};

}  // namespace lyapscan
