#pragma once

#include <vector>

#include "expr/graph.hpp"
#include "model/model.hpp"

namespace lyapscan {

/// A jump in a flow's equations. Its level is floor(argument), or for a comparison 1 where the
/// argument is positive and else 0. Switch k holds its level in mode k, and its argument uses only
/// earlier modes.
struct Switch {
  NodeId argument;
  bool is_floor;
};

struct Reset {
  NodeId trigger;  ///< a function of the modes, whose every rise fires it
  std::vector<NodeId> state;
};

/// A model whose switches are replaced by modes. While those stay fixed the equations are smooth,
/// also a little beyond the surfaces on which the modes should change. A map has no switches.
struct SwitchedModel {
  std::vector<NodeId> equations;
  std::vector<Switch> switches;
  std::vector<Reset> resets;
};

/// The expressions go into `target`, optimised.
SwitchedModel find_switches(const Model& model, Graph& target);

}  // namespace lyapscan
