#include "study/draft.hpp"

#include <algorithm>

#include "base/embedded.hpp"
#include "base/limits.hpp"
#include "study/decode.hpp"
#include "study/indices/indices.hpp"
#include "study/points_table.hpp"
#include "study/table_rows.hpp"
#include "study/toml_reader.hpp"
#include "study/xppaut/xpp.hpp"

namespace lyapscan {

// Follows `extends` from file to file.
class DraftReader {
 public:
  // `folder` is empty for a shipped file, which must not pick up a user's file of the same name.
  void add_text(const std::string& text, const std::string& source, const Path& folder) {
    if (draft.source_.empty()) draft.source_ = source;
    auto entries = read_toml(text, source);
    for (const auto& [table, entry] : entries) {
      if (!table.empty() || entry.key != "extends") continue;
      add_named(entry.value.formula.text, folder, entry.value.formula.place.str() + ": ");
      draft.erase("", "description");
    }
    // A file's events replace those that it extends.
    if (std::ranges::any_of(entries, [](const auto& each) {
          return each.first == "model" && each.second.key == "events";
        })) {
      draft.drop_events();
    }
    for (auto& [table, entry] : entries) {
      if (table == "model.tables") load_table(entry.value.formula, folder);
      if (table == "scan" && entry.key == "points") load_points(entry.value.formula, folder);
    }
    add_entries(std::move(entries));
  }

  void add_ode(const std::string& text, const std::string& source) {
    if (draft.source_.empty()) draft.source_ = source;
    OdePlaces places;
    auto entries = read_toml(convert_ode(text, source, draft.warnings, &places), source);
    for (auto& [table, entry] : entries) {
      entry.place = entry.value.formula.place = places.of(table, entry.key);
      for (Formula& item : entry.value.items) item.place = entry.place;
    }
    add_entries(std::move(entries));
  }

  void add_entries(std::vector<std::pair<std::string, DraftEntry>> entries) {
    ++files_;
    for (auto& [table, entry] : entries) {
      entry.file = files_;
      draft.set(table, std::move(entry));
    }
  }

  void add_named(const std::string& name, const Path& folder, const std::string& where) {
    const Path path = path_of(name, folder);
    std::error_code ignored;
    if (!folder.empty() && exists(path, ignored) && !is_directory(path, ignored)) {
      enter(weakly_canonical(path, ignored), path, where);
      const auto text = read_study_file(path);
      if (is_ode_file(path)) return add_ode(text, path);
      return add_text(text, path, path.has_parent_path() ? path.parent_path() : ".");
    }
    Strings names;
    for (const auto& shipped : shipped_files()) {
      if (shipped.name == name) {
        enter(name, name, where);
        return add_text(std::string(shipped.text), name, "");
      }
      names.push_back(shipped.name);
    }
    const auto hint = !folder.empty() && exists(folder / (name + ".toml"), ignored)
                          ? "; did you mean '" + name + ".toml'?"
                          : did_you_mean(name, names);
    reject("{}'{}' is neither a file nor a shipped name{}", where, name,
           hint.empty() ? "; 'lyapscan models' lists those" : hint);
  }

  Draft draft;

 private:
  // A value of one line names a file. The file's rows take its place, so that a result holds them.
  void load_table(Formula& value, const Path& folder) {
    if (value.text.find('\n') != std::string::npos) {
      read_table_rows(value.text, value.place, draft.warnings);
      return;
    }
    const Path path = file_of_table(value, folder);
    const std::string text = decode_text(read_file(path, limits::kTableFileBytes), path);
    value.text = read_table_rows(text, {path, 1}, draft.warnings).rows();
    table_bytes_ += value.text.size();
    if (table_bytes_ > limits::kTableBytes) {
      reject(value.place,
             "the tables' numbers take more than the limit of {} bytes; use fewer rows or digits",
             limits::kTableBytes);
    }
  }

  static void load_points(Formula& value, const Path& folder) {
    if (value.text.find('\n') == std::string::npos)
      value = read_points_file(file_of_table(value, folder));
  }

  static Path file_of_table(const Formula& name, const Path& folder) {
    if (folder.empty())
      reject(name.place, "no file can be read here; write the table's rows between ''' and '''");
    Path path = path_of(name.text, folder);
    if (std::error_code ignored; !is_regular_file(path, ignored))
      reject(name.place, "there is no file {}; a table's path starts from the study's folder",
             path.string());
    return path;
  }

  // A table of points, as a result's study holds it, does not count towards the limit on a file.
  static std::string read_study_file(const Path& path) {
    constexpr std::string_view kStart = "\npoints = \"\"\"\n", kEnd = "\n\"\"\"";
    std::error_code ignored;
    const bool may_be_long = is_regular_file(path, ignored);  // a device may have no end
    const std::string bytes =
        read_file(path, may_be_long ? limits::kPointsFileBytes : limits::kFileBytes);
    const std::size_t start = bytes.find(kStart), end = bytes.find(kEnd, start);
    if (bytes.size() - (end == std::string::npos ? 0 : end - start) > limits::kFileBytes)
      reject("{} is larger than the limit of {} bytes", path.string(), limits::kFileBytes);
    return decode_text(bytes, path);
  }

  static Path path_of(const std::string& name, const Path& folder) {
    const auto home = name.starts_with("~/") ? environment("HOME") : std::nullopt;
    return (folder / (home ? *home + name.substr(1) : name)).lexically_normal();
  }

  void enter(const std::string& identity, const std::string& shown, const std::string& where) {
    shown_.push_back(shown);
    if (index_of(identities_, identity))
      reject("{}circular 'extends': {}", where, join(shown_, " -> "));
    if (identities_.size() == limits::kExtends) {
      reject("{}'extends' goes deeper than the limit of {} files", where, limits::kExtends);
    }
    identities_.push_back(identity);
  }

  Strings identities_;
  Strings shown_;
  int files_ = 0;
  std::size_t table_bytes_ = 0;
};

const Formula& DraftEntry::single_formula() const {
  if (value.is_list) reject(place, "'{}' takes one value, not a list", key);
  return value.formula;
}

Draft Draft::load(const std::string& name) {
  DraftReader reader;
  reader.add_named(name, ".", "");
  expand_indices(reader.draft);
  return reader.draft;
}

Draft Draft::parse(const std::string& text, const std::string& source, const Path& folder) {
  DraftReader reader;
  reader.add_text(text, source, folder);
  expand_indices(reader.draft);
  return reader.draft;
}

void Draft::set(const std::string& table, DraftEntry entry) {
  auto& list = tables_[table];
  const auto same = std::find_if(list.begin(), list.end(),
                                 [&](const DraftEntry& old) { return old.key == entry.key; });
  if (same != list.end()) {
    *same = std::move(entry);
  } else if (list.size() == limits::kParameters) {
    reject(entry.place, "[{}] has more than the limit of {} entries", table, limits::kParameters);
  } else {
    list.push_back(std::move(entry));
  }
}

void Draft::replace(const std::string& table, std::vector<DraftEntry> entries) {
  tables_[table] = std::move(entries);
}

void Draft::erase(const std::string& table, const std::string& key) {
  std::erase_if(tables_[table], [&](const DraftEntry& entry) { return entry.key == key; });
}

void Draft::drop_events() {
  std::erase_if(tables_, [](const auto& each) { return each.first.starts_with("model.events."); });
}

const DraftEntry* Draft::find(const std::string& table, const std::string& key) const {
  for (const auto& entry : entries(table)) {
    if (entry.key == key) return &entry;
  }
  return nullptr;
}

const std::vector<DraftEntry>& Draft::entries(const std::string& table) const {
  static const std::vector<DraftEntry> none;
  const auto found = tables_.find(table);
  return found == tables_.end() ? none : found->second;
}

std::vector<Shipped> shipped_files() {
  std::vector<Shipped> files;
  for (const auto& file : embedded_files()) {
    const bool is_model = file.path.starts_with("configs/models/");
    if (is_model || file.path.starts_with("configs/studies/")) {
      files.push_back({Path(file.path).stem(), file.text, is_model});
    }
  }
  std::sort(files.begin(), files.end(),
            [](const auto& a, const auto& b) { return a.name < b.name; });
  return files;
}

}  // namespace lyapscan
