#pragma once

#include <string>
#include <utility>
#include <vector>

#include "expr/graph.hpp"

namespace lyapscan {

class Draft;
class Scope;
struct Model;

/// A jump of a flow's state: when a condition becomes true, or at first, first + every, ...
struct Event {
  using Texts = std::vector<std::pair<std::string, std::string>>;

  NodeId when = kNoNode;
  NodeId every = kNoNode, first = kNoNode;
  std::vector<NodeId> state;  ///< each variable afterwards, in terms of the values before
  Texts timing_texts, set_texts;

  [[nodiscard]] std::vector<NodeId> roots() const;
};

/// The table of a draft that holds the keys of an event, counting from 0. Its `set` is below that.
inline std::string event_table(std::size_t index) {
  return "model.events." + std::to_string(index);
}

/// Reads [[model.events]] into `model`. Throws InputError.
void read_events(const Draft& draft, Model& model, Scope& scope);

}  // namespace lyapscan
