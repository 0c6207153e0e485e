#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/text.hpp"
#include "expr/graph.hpp"
#include "expr/parser.hpp"

namespace lyapscan {

class Draft;
struct Model;

/// The random part of a model, and its extinction thresholds. The model's own equations have every
/// draw at its mean.
struct Noise {
  Strings names;
  std::vector<bool> uniform;  ///< of each draw, which is else standard normal
  bool stratonovich = false;
  std::vector<NodeId> equations;   ///< as written, with their delayed terms
  std::vector<NodeId> thresholds;  ///< by variable, or kNoNode
  std::vector<std::pair<std::string, std::string>> threshold_texts;
  bool ignored = false;

  [[nodiscard]] int draws() const { return static_cast<int>(uniform.size()); }
  /// Whether orbits are followed as realisations.
  [[nodiscard]] bool counts() const {
    return !ignored && (!uniform.empty() || !threshold_texts.empty());
  }
  NodeId add_draw(Graph& graph, bool is_uniform);
  /// A call of normal, uniform or poisson, each with a draw of its own.
  NodeId call(Graph& graph, std::string_view function, std::span<const NodeId> arguments);
};

/// The number of arguments of such a function, or 0 for any other name.
std::size_t arity_of_draw(std::string_view function);

/// Reads the thresholds, checks how the equations use their draws, and takes those out of the
/// model's own. Throws InputError.
void separate_noise(const Draft& draft, Model& model, Scope& scope);

/// Whether a flow with noise has a switch or an event that depends on its state.
bool jumps_with_state(const Model& model);

bool uses_draw(const Graph& graph, NodeId formula);

/// Tells the parameters at which the draws have no effect.
class SilenceTest {
 public:
  explicit SilenceTest(const Model& model);
  [[nodiscard]] bool operator()(std::span<const double> parameters);

 private:
  struct Fact {
    double value;  // NaN if it varies
    bool random;
  };

  [[nodiscard]] Fact fact_of(const Node& node) const;

  const Model& model_;
  std::vector<NodeId> order_;
  std::vector<Fact> facts_;
};

}  // namespace lyapscan
