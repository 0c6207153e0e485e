// XPPAUT's tables: a function given at evenly spaced points, and a straight line beyond them.
#pragma once

#include <functional>
#include <vector>

#include "expr/parser.hpp"
#include "model/table.hpp"

namespace lyapscan {

struct XppTable {
  enum class Between { kLine, kStep, kCubic };

  std::string name;
  int points = 0;
  double low = 0, high = 0;
  Formula formula;             ///< in t, unless there are
  std::vector<double> values;  ///< from a file
  Between between = Between::kLine;

  /// Reads what follows the word `table`. A file is looked for beside `place`'s, then in the
  /// current folder. Text in it that is not used is added to `warnings`. Throws InputError.
  static XppTable read(const std::string& text, const Place& place, Strings& warnings);

  /// Gives a text of the study language a name, and returns that.
  using Define = std::function<std::string(const std::string&)>;
  /// The formula's text where t is this one.
  using Sample = std::function<std::string(const std::string&)>;

  /// A file's values over their indices, as an entry of [model.tables] holds them.
  [[nodiscard]] DataTable by_index() const;

  /// The text of its value at `argument`. `stored` is the name of that entry.
  [[nodiscard]] std::string at(const std::string& argument, const Define& define,
                               const Sample& sample, const std::string& stored) const;

 private:
  void load(const std::string& file, const Place& place, Strings& warnings);
  [[nodiscard]] std::string within(const std::string& index, const std::string& share,
                                   const Define& define, const std::string& stored) const;
};

}  // namespace lyapscan
