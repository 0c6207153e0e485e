#pragma once

#include <vector>

#include "base/text.hpp"

namespace lyapscan {

/// An instruction set to compile for. Named, never "native": cluster nodes share a cache.
struct Isa {
  std::string name;  ///< as --isa spells it
  int vector_bytes;  ///< 0 for plain scalars
  int registers;
  Strings flags;
  bool supported;  ///< by this processor
};

/// Every instruction set of this architecture, slowest first.
std::vector<Isa> instruction_sets();

/// `name` may be "auto". Throws InputError if it is unknown, RunError if this processor lacks it.
Isa choose_isa(const std::string& name);

}  // namespace lyapscan
