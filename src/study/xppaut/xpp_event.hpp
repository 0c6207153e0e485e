#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "study/xppaut/xpp_formula.hpp"

namespace lyapscan {

/// XPPAUT's event, which it writes as global sign condition {x=...; y=...}.
class XppEvent {
 public:
  using Equations = std::vector<std::pair<std::string, Formula>>;

  /// `statement` is what follows the word global. Throws InputError.
  explicit XppEvent(const Formula& statement);

  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] bool sets(const std::string& name) const;

  /// The event as a table of a study, or nothing if it changes nothing. The names that its formulas
  /// use are added to `used`. Throws InputError.
  [[nodiscard]] std::string table(const XppNames& names, const Equations& equations,
                                  XppTranslator& translator, std::set<std::string>& used) const;

 private:
  Place place_;
  bool rises_;
  std::string condition_;
  std::vector<std::pair<std::string, std::string>> assignments_;  // in the order written
};

}  // namespace lyapscan
