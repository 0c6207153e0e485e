// Writes a long function of a model as loops. A model with indices repeats a few formulas many
// times, and a compiler needs minutes for those when they are written out. The repeats are found in
// the function's tape, so they are found in derivatives too, and in a study that was written out.
#pragma once

#include <string>

#include "codegen/statements.hpp"
#include "codegen/tape_writer.hpp"

namespace lyapscan {

struct Loops {
  std::string statements;
  std::string tables;  ///< the declarations of the indices and numbers that the statements read
};

/// The loops give the bits of the tape.
Loops write_loops(const ModelTape& tape, const Spelling& spelling);

}  // namespace lyapscan
