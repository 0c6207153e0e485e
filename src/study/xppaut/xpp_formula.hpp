#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "expr/parser.hpp"
#include "study/xppaut/xpp_table.hpp"

namespace lyapscan {

/// What an .ode file declares, by lower-case name.
struct XppNames {
  struct Macro {
    Strings arguments;
    Formula body;
  };
  std::map<std::string, std::string> spellings;
  std::map<std::string, Macro> functions;
  std::map<std::string, XppTable> tables;
  std::map<std::string, double> values;  ///< of parameters
  std::map<std::string, Formula> derived;
  /// In the order written, along which `shift` counts. The fixed quantities follow the variables.
  Strings variables, fixed, constants;
  double start_time = 0;
  double step = 0.05;  ///< dt
  bool map = false;
};

/// XPPAUT's names may start with a digit, and ours then get an underscore in front.
std::string study_spelling(const std::string& name);

/// Rewrites XPPAUT formulas in the study language, whose precedence differs, and expands the user's
/// functions. Throws InputError.
class XppTranslator {
 public:
  explicit XppTranslator(const XppNames& names) : names_(names) {}

  /// Adds the lower-case names that it uses to `used`. The variables that have been `assigned`
  /// stand for those texts.
  std::string translate(const Formula& formula, std::set<std::string>& used,
                        std::map<std::string, std::string> assigned = {});

  /// The value of a formula of parameters, where t is 0. `role` names it in errors.
  double constant(const Formula& formula, const char* role);
  /// A formula of parameters and t.
  std::string history(const Formula& formula);

  /// The variables that have been delayed so far, and the parameters that have set the ends of a
  /// sum or an offset, with the first place of each.
  [[nodiscard]] const auto& delayed() const { return delayed_; }
  [[nodiscard]] const auto& counts() const { return counts_; }
  /// The definitions that tables and sums have needed so far, by name.
  [[nodiscard]] const auto& helpers() const { return helpers_; }
  /// Those that stand for the draws of a flow, by name.
  [[nodiscard]] const auto& white_noises() const { return white_noises_; }

  /// The name under [model.tables] of a table that comes from a file.
  [[nodiscard]] std::string stored_name(const std::string& table) const;

 private:
  class Reader;

  struct Sum {
    std::string name;
    std::set<std::string> used;
  };

  [[nodiscard]] std::string unused_name(std::string name) const;
  std::string define(const std::string& text, const char* stem, const Place& place);
  [[nodiscard]] std::string respelt(const std::string& text) const;

  const XppNames& names_;
  std::size_t written_ = 0;  // over all formulas, so that no file can expand without bound
  Strings calls_;
  std::vector<std::pair<std::string, std::string>> helpers_;
  std::vector<Formula> white_noises_;
  std::map<std::string, std::string> assigned_;
  std::map<std::string, Place> delayed_, counts_;
  std::map<std::string, Sum> sums_;  // by their ends and XPPAUT's text
  std::optional<int> sum_index_;
  int draws_ = 0;
  const char* known_ = nullptr;  // what is being read, if its value must be known now
  bool at_start_ = false;        // whether that is an initial value
  bool in_history_ = false;
};

/// The entries of [model.tables] for the tables that come from files. Throws InputError if the
/// formula of any other table uses a variable.
std::string stored_tables(const XppNames& names, XppTranslator translator);

}  // namespace lyapscan
