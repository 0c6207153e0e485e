#pragma once

#include <map>
#include <set>
#include <string>

#include "model/parser.hpp"

namespace lyapscan {

/// What an .ode file declares, by lower-case name.
struct XppNames {
  struct Macro {
    Strings arguments;
    Formula body;
  };
  std::map<std::string, std::string> spellings;
  std::map<std::string, Macro> functions;
};

/// Rewrites XPPAUT formulas in the study language, whose precedence differs, and expands the user's
/// functions. Throws InputError.
class XppTranslator {
 public:
  explicit XppTranslator(const XppNames& names) : names_(names) {}

  /// Adds the lower-case names that it uses to `used`. The variables that have been `assigned`
  /// stand for those texts.
  std::string translate(const Formula& formula, std::set<std::string>& used,
                        std::map<std::string, std::string> assigned = {});

 private:
  class Reader;

  const XppNames& names_;
  std::size_t written_ = 0;  // over all formulas, so that no file can expand without bound
  Strings calls_;
  std::map<std::string, std::string> assigned_;
};

}  // namespace lyapscan
