// A tape as C++ statements whose indices and numbers are left open. Statements with the same text
// can then become one loop, which codegen/loops.hpp writes.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "codegen/tape_writer.hpp"

namespace lyapscan {

/// What fills one open place of a text.
struct Blank {
  enum class Kind {
    kIndex,    ///< into one of the function's own arrays
    kNumber,   ///< a literal
    kRead,     ///< the place in the work array `w` of an intermediate value that is read
    kWritten,  ///< the same for one that is written
  };
  Kind kind;
  double value;  ///< for the last two, the instruction that computes the intermediate value
};

/// Code in which each '@' stands for the next of `blanks`.
struct Pattern {
  std::string text;
  std::vector<Blank> blanks;
  int level = 0;  ///< it reads only what statements of this level and lower ones have written
};

/// `head`, then `term` for each term of a sum, and then `tail`. Without a sum there is only a head.
struct Statement {
  Pattern head;
  Pattern term = {};  ///< has the blanks of all terms, one term after another
  Pattern tail = {};
  int terms = 0;
  int level = 0;  ///< statements of one level do not depend on each other
};

/// How the code of one function names what its tape refers to.
struct Spelling {
  std::string written_value, read_value;  ///< one of its values, with '@' for the index
  std::function<std::string(const double*)> column;
};

/// The statements do the very operations of the tape, so they give its bits.
std::vector<Statement> statements_of(const ModelTape& tape, const Spelling& spelling);

}  // namespace lyapscan
