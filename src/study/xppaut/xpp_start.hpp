// The initial values of an .ode file, and the history of its delayed variables.
#pragma once

#include <map>
#include <optional>

#include "study/xppaut/xpp_formula.hpp"

namespace lyapscan {

/// Variables are given by lower-case name. Throws InputError.
class XppStart {
 public:
  /// init x=1 sets the value, and leaves the history at 0.
  void set_value(const std::string& name, double value, const Place& place);
  /// x(0)=formula sets the history, and the value to the number that the formula starts with.
  void set_formula(const std::string& name, const Formula& formula);
  /// x[1..9](0)=formula is evaluated, overrides both of those, and leaves the history as it is.
  void set_member(const std::string& name, const Formula& formula);

  struct Tables {
    std::string initial, history;
  };
  /// The lines of [initial] and [history], once all other formulas have been translated.
  [[nodiscard]] Tables tables(const XppNames& names, XppTranslator& translator,
                              Strings& warnings) const;

  /// The last line that gave a variable's start, or no line.
  [[nodiscard]] Place place_of(const std::string& name) const {
    return starts_.contains(name) ? starts_.at(name).place : Place{};
  }

 private:
  struct Start {
    Place place;
    std::optional<double> value;  // unless `formula` came later
    std::optional<Formula> formula, member;
  };

  std::map<std::string, Start> starts_;
};

}  // namespace lyapscan
