#pragma once

#include <string>
#include <vector>

#include "codegen/emitter.hpp"
#include "kernels/tapes/tape.hpp"

namespace lyapscan {

/// One function of a model, as instructions for the generic build and a GPU's life cycle.
struct ModelTape {
  std::string name;
  std::vector<generic::Instruction> instructions;
  int temporaries = 0;
};

/// Where a function puts the roots of its code. The `entries` roots from `entries_from` on are
/// written to `j`, and the others are returned. With `ends_with_alarm`, the last root raises the
/// range flag instead.
struct Destinations {
  int entries_from = 0, entries = 0;
  bool ends_with_alarm = false;
};

/// The tape that computes what `code` does, with the same operations. `code` must come from
/// `emitter`.
ModelTape write_tape(const std::string& name, const Graph& graph, const Emitter& emitter,
                     const Emitter::Code& code, Destinations destinations = {});

}  // namespace lyapscan
