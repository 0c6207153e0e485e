#pragma once

#include <optional>
#include <string>
#include <vector>

#include "codegen/emitter.hpp"
#include "expr/algebra.hpp"
#include "model/model.hpp"

namespace lyapscan {

/// Writes the functions that every generated `struct Model` has.
class ModelWriter {
 protected:
  explicit ModelWriter(const Model& model)
      : model_(model), n_(model.dimension()), emitter_(graph_) {}

  // The first `count` constants change along an orbit.
  void reserve_constants(int count) { emitter_.reserve(reserved_ = count); }

  Term leaf(Op op, int index) { return {graph_, graph_.leaf(op, index)}; }
  Term number(double value) { return {graph_, graph_.constant(value)}; }
  std::vector<NodeId> copied(std::span<const NodeId> roots);
  void function(const std::string& type, const std::string& name, const std::string& parameters,
                const std::string& body, const std::string& more_types = "");
  void returning(const std::string& type, const std::string& name, const std::string& parameters,
                 const Emitter::Code& code);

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
  // The whole struct, with `members` in place of their defaults, and the functions written so far.
  [[nodiscard]] std::string model_text(const Counts& counts, const std::string& members) const;

  const Model& model_;
  int n_, reserved_ = 0;
  Graph graph_;
  Emitter emitter_;
  std::vector<NodeId> periods_;
  std::string functions_;
  std::optional<NodeId> lost_digits_;

 private:
  // The code of some formulas, followed by the test for lost digits if there is one.
  Emitter::Code watched(std::vector<NodeId> roots);
};

}  // namespace lyapscan
