// XPPAUT's arrays, which repeat the text of a line or a block for each value of j.
#pragma once

#include <span>
#include <vector>

#include "expr/parser.hpp"

namespace lyapscan {

/// Writes out the arrays of one file, within one budget. Throws InputError.
class XppArrays {
 public:
  struct Line {
    Formula formula;
    bool has_range = false;  ///< of its own, not that of a block
  };

  /// Takes the next statement, or the next block from %[a..b] to %, and returns its lines. Prose,
  /// and what does not change an orbit, keeps its brackets.
  std::vector<Line> take(std::span<const Formula>& statements);

 private:
  void add(std::vector<Line>& lines, Line line);

  std::size_t bytes_ = 0;
};

/// Whether the line is %[a..b], and not a comment.
bool opens_ode_block(std::string_view line);

/// Whether it has int{...} or int[...]{...}.
bool has_ode_integral(std::string_view line);

}  // namespace lyapscan
