// One formula or key with indices, and its scalar form.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "expr/lexer.hpp"
#include "expr/parser.hpp"

namespace lyapscan {

struct IndexRange {
  int first = 1;
  int last = 0;

  [[nodiscard]] int size() const { return last < first ? 0 : last - first + 1; }
};

/// x[3], x[1..n], x[i=1..n] or x[i].
struct IndexedName {
  std::string family;
  std::string index;                ///< may be empty
  std::optional<IndexRange> range;  ///< none for the whole family
  bool single = false;
};

struct Family {
  std::set<int> indices;
  bool periodic = false;
};

/// What a study declares.
struct IndexScope {
  std::map<std::string, int> sizes;
  std::map<std::string, Family> families;
  std::set<std::string> scalars;  ///< with the members of families

  /// "x runs from 1 to 25".
  [[nodiscard]] std::string extent(const std::string& family) const;
};

std::string member_name(const std::string& family, int index);

/// Expands the formulas of one study, within one budget of work and of text. Throws InputError.
class IndexExpander {
 public:
  using Bindings = std::map<std::string, int>;

  /// A formula that is split once, and expanded for each value of its index.
  struct Pattern {
    Formula formula;
    /// Whether a sum that is the same for several values of an index may become a definition.
    bool shares_sums = false;
    std::vector<Token> tokens;
    std::map<std::pair<const Token*, Bindings>, std::string> shared;
  };

  explicit IndexExpander(const IndexScope& scope) : scope_(scope) {}

  static Pattern pattern(const Formula& formula, bool shares_sums);
  /// The formula itself if it has nothing to expand.
  Formula expand(Pattern& pattern, const Bindings& bound);
  int whole_number(const Formula& formula);
  IndexedName indexed_name(const Formula& written);

  /// Refuses a name for an index that would hide another.
  void check_index(const std::string& name, const Place& place, const Bindings& bound) const;
  /// Counts towards the budgets.
  void spend(std::size_t steps, std::size_t bytes, const Place& place);

  /// The definitions of the shared sums, by name.
  [[nodiscard]] const auto& sums() const { return sums_; }

 private:
  class Writer;

  const IndexScope& scope_;
  std::vector<std::pair<std::string, Formula>> sums_;
  std::map<std::string, std::string> sum_names_;  // by text
  std::map<std::string, double> index_values_;    // by text
  std::size_t steps_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace lyapscan
