#pragma once

#include <string>
#include <vector>

#include "codegen/emitter.hpp"
#include "generic/description.hpp"

namespace lyapscan {

/// One function of a model, as instructions for the generic build.
struct ModelTape {
  std::string name;
  std::vector<generic::Instruction> instructions;
  int temporaries = 0;
};

/// What a function does with the roots of its code, in their order.
struct Destinations {
  int entries_from = 0, entries = 0;  ///< these go to `j`, and the others are returned
  bool ends_with_alarm = false;       ///< but the last raises the range flag where it is not 0
};

/// The tape that computes what `code` does, with the same operations. `emitter` has written it.
ModelTape write_tape(const std::string& name, const Graph& graph, const Emitter& emitter,
                     const Emitter::Code& code, Destinations destinations = {});

}  // namespace lyapscan
