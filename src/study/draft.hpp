#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "base/files.hpp"
#include "expr/parser.hpp"

namespace lyapscan {

/// A value of a study file, not yet interpreted. Numbers and booleans are held as their text, like
/// the values of command-line options.
struct Value {
  Formula formula;
  std::vector<Formula> items;
  bool is_list = false;
};

struct DraftEntry {
  std::string key;
  Place place;
  Value value;
  int file = 0;  ///< greater than that of the files that its own extends

  /// Throws InputError if the value is a list.
  [[nodiscard]] const Formula& single_formula() const;
};

/// The keys of a study and of everything it extends, by table and in the order they were written.
class Draft {
 public:
  /// Reads a path or a shipped name, and expands its indices. Throws InputError.
  static Draft load(const std::string& name);
  /// The same for TOML text. `folder` is where a relative `extends` starts.
  static Draft parse(const std::string& text, const std::string& source, const Path& folder = ".");

  /// `table` is "" for the top level, or a dotted name such as "model.equations".
  void set(const std::string& table, DraftEntry entry);
  void replace(const std::string& table, std::vector<DraftEntry> entries);
  void erase(const std::string& table, const std::string& key);
  void drop_events();
  [[nodiscard]] const DraftEntry* find(const std::string& table, const std::string& key) const;
  [[nodiscard]] const std::vector<DraftEntry>& entries(const std::string& table) const;

  /// The file that was asked for.
  [[nodiscard]] const std::string& source() const { return source_; }

  Strings warnings;  ///< of what was passed over

 private:
  friend class DraftReader;

  std::string source_;
  std::map<std::string, std::vector<DraftEntry>> tables_;
};

struct Shipped {
  std::string name;
  std::string_view text;
  bool is_model;
};

/// The models and studies inside the binary, by name.
std::vector<Shipped> shipped_files();

}  // namespace lyapscan
