// A flow's steps hold a `positive` variable to its own size, and any other only to its usual size.
// So a population that is not listed there is followed wrongly while it is rare, which can turn a
// cycle into chaos or let it cross zero and diverge. This finds the cells where that may have
// happened.
#pragma once

#include <set>
#include <string>

#include "backend/backend.hpp"

namespace lyapscan {

class RareVariables {
 public:
  /// `study` must outlive this.
  explicit RareVariables(const Study& study);

  /// Whether the model has any such variable. If not, no cell needs to be looked at.
  [[nodiscard]] bool are_possible() const { return !unlisted_.empty(); }
  /// Takes in a column of ResultRows, of which the regime and the range are used.
  void look_at(const Table& results, std::size_t column);
  /// Says what was found and what to do about it. It is empty if no cell is affected.
  [[nodiscard]] std::string warning() const;

 private:
  const Study& study_;
  std::vector<int> unlisted_;
  std::set<int> found_;
  std::size_t cells_ = 0;
};

}  // namespace lyapscan
