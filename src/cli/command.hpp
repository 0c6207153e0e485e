// Commands are described as data, so that only main.cpp compiles the argument parser.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/text.hpp"

namespace lyapscan::cli {

struct Option {
  enum class Count { kOptional, kRequired, kRepeated, kOneOrMore };

  std::string names;  ///< "-o,--output", or a bare word for a positional argument
  std::string value;  ///< its placeholder; empty for a flag
  std::string help;
  Count count = Count::kOptional;

  /// "output" for "-o,--output".
  [[nodiscard]] std::string key() const {
    const auto last = split_text(names, ',').back();
    return last.substr(last.find_first_not_of('-'));
  }
};

using Options = std::vector<Option>;

inline Options operator+(Options a, const Options& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// What was given, by Option::key.
struct Arguments {
  std::map<std::string, Strings> given;

  [[nodiscard]] bool has(const std::string& key) const { return given.count(key) != 0; }
  [[nodiscard]] Strings all(const std::string& key) const {
    return has(key) ? given.at(key) : Strings{};
  }
  [[nodiscard]] std::string text(const std::string& key, const std::string& otherwise = "") const {
    return has(key) ? given.at(key).back() : otherwise;
  }
  /// Throws InputError.
  [[nodiscard]] double whole(const std::string& key, double otherwise, double least,
                             double most) const;
};

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  Options options;
  std::function<int(const Arguments&)> run;  ///< returns the exit status
};

Command scan_command();
Command explore_command();
Command orbit_command();
Command info_command();
Command models_command();
Command devices_command();
Command compile_command();
Command validate_command();
Command basins_command();
Command equilibria_command();
Command stability_command();
Command bifurcations_command();
Command invasion_command();
Command cycles_command();
Command find_command();
Command plot_command();
Command submit_command();
Command merge_command();
Command convert_command();
Command new_command();

}  // namespace lyapscan::cli
